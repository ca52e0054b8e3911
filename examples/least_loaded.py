"""An algorithm of your own: of the shortest routes that have room, the one whose fullest fibre is emptiest.

twinlight route nobel-us Seattle Princeton --algorithm examples/least_loaded.py:least_loaded
"""

from twinlight import Semilightpath, View


def least_loaded(view: View) -> tuple[Semilightpath, ...] | None:
    def emptiest_first(beside: Semilightpath | None = None) -> list[Semilightpath]:
        routes = view.routes(5, beside=beside)
        routes.sort(key=lambda route: max(view.fibres[name].load for name in route.fibres))
        return [path for route in routes if (path := view.light(route, beside=beside))]

    for primary in emptiest_first():
        if not view.wants_backup:
            return (primary,)
        for backup in emptiest_first(beside=primary):
            return primary, backup
    return None
