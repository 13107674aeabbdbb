// Moving about in a chart by mouse, finger and keyboard.
"use strict";

const DOUBLE_CLICK_MS = 300;

/**
 * Chart options that report what the reader does, and change nothing themselves.
 * `drag` gets a box's corners and `click` a point, both as values. For `pinch`, see `followFingers`.
 */
function gestures({ drag, reset, click, pinch, vertical = false }) {
  const at = (plot, left, top) => ({ x: plot.posToVal(left, "x"), y: plot.posToVal(top, "y") });
  let pendingClick;
  const onClick = (plot, event) => {
    const where = at(plot, event.offsetX, event.offsetY);
    clearTimeout(pendingClick);
    if (event.detail === 1) pendingClick = setTimeout(() => click?.(where), DOUBLE_CLICK_MS);
  };
  const onDoubleClick = () => {
    clearTimeout(pendingClick);
    reset();
  };
  const onSelect = (plot) => {
    const { left, top, width, height } = plot.select;
    if (width > 0) drag(at(plot, left, top), at(plot, left + width, top + height));
    plot.setSelect({ width: 0, height: 0 }, false);
  };
  const onReady = (plot) => {
    plot.over.addEventListener("click", (event) => onClick(plot, event));
    if (pinch) followFingers(plot.over, pinch);
  };
  return {
    cursor: {
      y: vertical,
      points: { show: false },
      drag: { x: true, y: vertical, setScale: false, dist: 5 },
      bind: { dblclick: () => onDoubleClick },
    },
    hooks: { setSelect: [onSelect], ready: [onReady] },
  };
}

/** Tell `pinch` each step of the fingers' middle, in shares of the box from its lower left, and the scale. */
function followFingers(box, pinch) {
  const fingers = new Map();
  const grip = () => {
    const [one, other = one] = fingers.values();
    const { left, bottom, width, height } = box.getBoundingClientRect();
    return {
      x: ((one.clientX + other.clientX) / 2 - left) / width,
      y: (bottom - (one.clientY + other.clientY) / 2) / height,
      spread: Math.max(Math.hypot(one.clientX - other.clientX, one.clientY - other.clientY), 1),
    };
  };
  box.addEventListener("pointerdown", (event) => {
    if (event.pointerType !== "mouse") fingers.set(event.pointerId, event);
  });
  box.addEventListener("pointermove", (event) => {
    if (!fingers.has(event.pointerId)) return;
    const from = grip();
    fingers.set(event.pointerId, event);
    const to = grip();
    pinch(from, to, from.spread / to.spread);
  });
  for (const name of ["pointerup", "pointercancel"]) box.addEventListener(name, (event) => fingers.delete(event.pointerId));
}

/** The range, `scale` times as wide, in which what lay at the share `from` lies at the share `to`. */
function stretched({ min, max }, from, to, scale) {
  const held = min + from * (max - min);
  const span = scale * (max - min);
  return { min: held - to * span, max: held + (1 - to) * span };
}

/** The same keys and zoom buttons in every section. `step` gets a number of small steps, or Infinity. */
function offerControls(section, { step, zoom, reset, open }) {
  const keys = {
    ArrowLeft: () => step(-1),
    ArrowDown: () => step(-1),
    ArrowRight: () => step(1),
    ArrowUp: () => step(1),
    PageDown: () => step(-8),
    PageUp: () => step(8),
    Home: () => step(-Infinity),
    End: () => step(Infinity),
    "+": () => zoom(0.5),
    "=": () => zoom(0.5),
    "-": () => zoom(2),
    0: reset,
    Enter: open,
  };
  for (const target of section.querySelectorAll("[role=slider], [type=range]")) {
    target.addEventListener("keydown", (event) => {
      if (!keys[event.key] || event.ctrlKey || event.altKey || event.metaKey) return;
      event.preventDefault();
      keys[event.key]();
    });
  }
  for (const button of section.querySelectorAll("[data-key]")) button.onclick = keys[button.dataset.key];
}
