// Writing to the page, and reading a thumb in a moving car.
"use strict";

// Judged.
const DOUBLE_TAP_S = 1;
const TOAST_S = 6;

const rounded = (value, digits = 0) => (value == null ? "–" : value.toFixed(digits));
const listed = (...parts) => parts.filter(Boolean).join(" · ");

function setText(target, text) {
  if (target.textContent !== text) target.textContent = text;
}

const filledFrom = new WeakMap();

/** Give a box new children only when `source` has changed, so that scrolling and selecting work. */
function fill(box, source, makeChildren) {
  const text = JSON.stringify(source);
  if (filledFrom.get(box) === text) return;
  filledFrom.set(box, text);
  box.replaceChildren(...makeChildren());
}

/** With storage turned off or full, things last only as long as the page. */
function withStorage(use) {
  try {
    return use(localStorage);
  } catch {
    return undefined;
  }
}

let toastTimer;

function say(text) {
  const toast = document.getElementById("toast");
  toast.textContent = text;
  clearTimeout(toastTimer);
  toastTimer = setTimeout(() => (toast.textContent = ""), 1000 * TOAST_S);
}

/** A tap that follows hard on another on the same button has no effect, unless something was typed between. */
function ignoreDoubleTaps() {
  let last = {};
  addEventListener("input", () => (last = {}));
  addEventListener("click", (event) => {
    const tap = { button: event.target.closest("button:not([aria-disabled=true])"), at_s: event.timeStamp / 1000 };
    const pause_s = Number(tap.button?.dataset.pause ?? DOUBLE_TAP_S);
    if (tap.button && tap.button === last.button && tap.at_s - last.at_s < pause_s) {
      event.preventDefault();
      event.stopPropagation();
    }
    last = tap;
  }, { capture: true });
}

/** An action that can't be undone: the first call gives the warning, and a second while that shows acts. */
function onSecondTap(warning, act) {
  let warned_s = -Infinity;
  return () => {
    const confirmed = seconds() - warned_s < TOAST_S;
    warned_s = confirmed ? -Infinity : seconds();
    say(confirmed ? "" : warning);
    if (confirmed) act();
  };
}
