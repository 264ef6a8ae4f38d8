// Drops the clicks and keys that no panel should act on, before any control sees them.

const EVENTS = ["pointerdown", "mousedown", "touchstart", "click", "keydown", "beforeinput", "change"];
const CHANGES_NOTHING = "summary, .orlib-download, .orlib-charge";
const CHANGES_THE_SCREEN = ".orlib-screens, .orlib-modes, .orlib-main .lm-TabBar";
const CONTROLS = "button, input, select, label, .noUi-target, .widget-readout, .orlib-chart, .orlib-main .lm-TabBar";

// The second click of a double click would act again, or land on a button that has moved up.
function isRepeated(event) {
  const isSecond = event.type === "click" ? event.detail > 1 : event.repeat && event.key === "Enter";
  return isSecond && event.target.closest(".orlib-panel button:not(.orlib-repeats)");
}

// A page that is watching, or whose kernel does not answer, takes no decision.
function isBarred({ target, key, ctrlKey, metaKey }) {
  const page = target.closest(".orlib-workbench");
  if (!page?.querySelector(".orlib-watching, .orlib-silent:not([hidden])")) return false;
  if (key === "Tab" || key === "F5" || (key && (ctrlKey || metaKey))) return false;
  if (target.closest(CHANGES_NOTHING)) return false;
  if (target.closest(CHANGES_THE_SCREEN)) return page.querySelector(".orlib-shares-controls");
  return target.closest(CONTROLS);
}

function filter(event) {
  if (event.target instanceof Element && (isRepeated(event) || isBarred(event))) {
    event.preventDefault();
    event.stopImmediatePropagation();
  }
}

function render({ el }) {
  el.hidden = true;
  for (const type of EVENTS) window.addEventListener(type, filter, { capture: true, passive: false });
  return () => EVENTS.forEach((type) => window.removeEventListener(type, filter, true));
}
