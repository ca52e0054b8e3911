# Run by test_stock_mn.py, in network and process namespaces of its own.
set -e
ip link set lo up
ovsdb-tool create
ovsdb-server --remote="punix:$OVS_RUNDIR/db.sock" --detach --pidfile
ovs-vsctl --no-wait init
ovs-vswitchd --disable-system --detach --pidfile
ryu-manager ryu_app.app &

cat >commands <<'END'
sh until twinlight status | grep -q '18 up'; do sleep 0.1; done
sh twinlight service create s1x1 s2x2 --name s --avoid s1x3 --avoid s3x1
h1x1 ping -c1 -w10 h2x2
sh twinlight service switch s primary | grep 'primary  s1x1 > s1x2 > s2x2' || twinlight service switch s backup
link s1x2 s2x2 down
sh until twinlight topology | grep -q down; do sleep 0.1; done
h1x1 ping -c1 -w10 h2x2
sh ss --no-header --listening --tcp --numeric >listening
END

# mn as it is, less two things that reach outside the namespaces: raising the kernel's limits, and
# deleting files from /tmp when it fails.
python - --topo torus,3,3 --controller remote --switch ovs,datapath=user --post commands --test none <<'END'
import runpy, shutil
import mininet.clean, mininet.net
mininet.clean.cleanup = mininet.net.fixLimits = lambda: None
runpy.run_path(shutil.which("mn"), run_name="__main__")
END
