"""`python -m ryu_app ryu|os-ken [ryu-manager's options]`: how `twinlight controller` starts the app."""

import sys
from importlib import import_module

from ryu_app import ryu_fix

if __name__ == "__main__":
    if sys.argv[1] == "ryu":
        ryu_fix.install()
        import_module("ryu.cmd.manager")
    import_module("ryu_app.base.runtime").run(sys.argv[2:])
