"""What tests do with a page in Chromium."""

SIZES = {
    "laptop": {"width": 1366, "height": 768},
    "tablet": {"width": 768, "height": 1024},
    "phone": {"width": 390, "height": 664},  # of 844: the browser's own bars take the rest
}


def resize(page, size):
    page.set_viewport_size(SIZES[size])


def scrolls_sideways(page):
    return page.evaluate("document.documentElement.scrollWidth > innerWidth")


def serious_violations(page):
    """What axe-core calls serious or critical, with the elements at fault."""
    from axe_playwright_python.sync_playwright import Axe

    violations = Axe().run(page).response["violations"]
    return [
        (violation["id"], [node["html"] for node in violation["nodes"]])
        for violation in violations
        if violation["impact"] in ("serious", "critical")
    ]


def pinch(page, target, from_px, to_px):
    """Move two fingers, side by side on the target, from one distance apart to another."""
    target.scroll_into_view_if_needed()
    box = target.bounding_box()
    x, y = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
    session = page.context.new_cdp_session(page)
    steps = {"touchStart": [from_px], "touchMove": [(from_px + to_px) / 2, to_px]}
    for kind, distances_px in steps.items():
        for apart_px in distances_px:
            fingers = [{"x": x + side * apart_px / 2, "y": y} for side in (-1, 1)]
            session.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": fingers})
    session.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})
