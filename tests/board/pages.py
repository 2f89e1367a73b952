"""Selectors and readings of the board."""

import json


def lane(team):
    return f".lane[data-team={json.dumps(team)}]"


def job(order, within="#plan"):
    return f"{within} [data-order={json.dumps(order)}]"


def bar(team, order):
    return f"{job(order, lane(team))} .service"


def drawn_routes(tab):
    lanes = "[e.dataset.team, [...e.querySelectorAll('.visit')].map(v => v.dataset.order)]"
    return dict(tab.visible(".lane", lanes))


def routes(plan):
    return {route.team: [visit.order for visit in route.visits] for route in plan.routes}


def caught_up(tab, client, mission_id):
    """Waits until the board shows the server's newest revision, and returns that."""
    revision = client.get_mission(mission_id).revision
    tab.wait_for(f'main[data-revision="{revision}"]:has(.lane, .job)')
    return revision


def fill(tab, form, **values):
    """Sets fields whose typing differs with the browser's language, such as times."""
    for name, value in values.items():
        tab.value(f"document.querySelector('{form} [name={name}]').value = {json.dumps(value)}")
