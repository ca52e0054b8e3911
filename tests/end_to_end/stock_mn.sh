# Run by test_stock_mn.py, in network and process namespaces of its own. The arguments are mn's.
set -e
ip link set lo up
ovsdb-tool create
ovsdb-server --remote="punix:$OVS_RUNDIR/db.sock" --detach --pidfile
ovs-vsctl --no-wait init
ovs-vswitchd --disable-system --detach --pidfile
ryu-manager ryu_app.app 2>controller.log &

# mn as it is, less two things that reach outside the namespaces: raising the kernel's limits, and
# deleting files from /tmp when it fails.
python - "$@" --controller remote --switch ovs,datapath=user --post commands --test none <<'END'
import runpy, shutil
import mininet.clean, mininet.net
mininet.clean.cleanup = mininet.net.fixLimits = lambda: None
runpy.run_path(shutil.which("mn"), run_name="__main__")
END
