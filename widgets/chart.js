// Draws a plotly figure, and lays a handle over each case that may be moved.

const ASK_AGAIN_MS = 5000;
const KEYS_SETTLE_MS = 250; // A move by arrow keys is sent once no key is pressed for this long.
const DRAG_FROM_PX = 4; // A shorter movement of the pointer leaves the case where it is.
const RESIZE_FROM_PX = 20; // The kernel is not told of a smaller change of width.

// All charts of a page share one plotly.js. It comes from the kernel, never from the internet.
const shared = (globalThis.orlibCharts ??= { askedAt: -Infinity, plotly: null });

// Returns a promise of plotly.js, and asks the kernel for it until it arrives.
function loadPlotly(model) {
  model.on("msg:custom", (message, [source]) => {
    if (message.library !== "plotly" || shared.plotly) return;
    const module = { exports: {} };
    new Function("module", "exports", new TextDecoder().decode(source))(module, module.exports);
    shared.plotly = module.exports;
  });
  return new Promise(function wait(resolve) {
    if (shared.plotly) return resolve(shared.plotly);
    if (performance.now() - shared.askedAt > ASK_AGAIN_MS) {
      shared.askedAt = performance.now();
      model.send({ wants: "plotly" });
    }
    setTimeout(wait, 30, resolve);
  });
}

function clock(minutes) {
  const two = (number) => String(number).padStart(2, "0");
  return `${two(Math.floor(minutes / 60) % 24)}:${two(minutes % 60)}`;
}

// The boxes over a chart's cases that can be moved by dragging or with the arrow keys.
class Handles {
  constructor(frame, onMove) {
    this.layer = frame.appendChild(document.createElement("div"));
    this.layer.className = "orlib-handles";
    Object.assign(this, { frame, onMove, byCase: new Map(), drag: null });
    // The handles let the pointer through, so that plotly's hover works under them.
    frame.addEventListener("pointerdown", (event) => this.grab(event), true);
    frame.addEventListener("pointermove", (event) => this.follow(event));
    frame.addEventListener("pointerup", () => this.drop());
    frame.addEventListener("pointercancel", () => this.abandon());
    frame.addEventListener("mousedown", (event) => this.drag && event.stopPropagation(), true);
  }

  // Puts a handle over each case of the grid, and removes the handles of other cases.
  layOut(grid) {
    const area = this.frame.querySelector(".nsewdrag")?.getBoundingClientRect();
    this.grid = area && grid;
    const cases = new Map((this.grid?.cases ?? []).map((booking) => [booking.case, booking]));
    for (const [name, handle] of this.byCase) {
      if (!cases.has(name) && this.byCase.delete(name)) handle.remove();
    }
    if (!this.grid) return;
    const frame = this.frame.getBoundingClientRect();
    this.scale = area.width / (grid.last - grid.first);
    Object.assign(this.layer.style, {
      left: `${area.left - frame.left}px`,
      top: `${area.top - frame.top}px`,
    });
    const row = area.height / grid.rows;
    for (const [name, booking] of cases) {
      const handle = this.byCase.get(name) ?? this.add(name);
      handle.booking = booking;
      Object.assign(handle.style, {
        top: `${(booking.row + 0.5 - grid.bar / 2) * row}px`,
        height: `${grid.bar * row}px`,
        width: `${booking.length * this.scale}px`,
      });
      this.put(handle, handle.pending ? handle.start : booking.start);
    }
  }

  add(name) {
    const handle = this.layer.appendChild(document.createElement("div"));
    Object.assign(handle, { className: "orlib-handle", tabIndex: 0, role: "slider" });
    handle.dataset.case = name;
    handle.ariaLabel = `Start of ${name}. Arrow keys move it.`;
    // Without this, JupyterLab takes the keys for its shortcuts.
    handle.dataset.lmSuppressShortcuts = "true";
    handle.addEventListener("keydown", (event) => this.press(handle, event));
    this.byCase.set(name, handle);
    return handle;
  }

  // Moves a handle to a start in minutes, within the hours that the chart shows.
  put(handle, start) {
    const { first, last } = this.grid;
    handle.start = Math.min(Math.max(start, first, 0), last);
    handle.style.left = `${(handle.start - first) * this.scale}px`;
    handle.ariaValueText = handle.dataset.time = clock(handle.start);
    handle.classList.toggle("orlib-moving", handle.start !== handle.booking.start);
  }

  // Returns the topmost handle under the pointer, if there is one.
  under({ clientX: x, clientY: y }) {
    return [...this.byCase.values()].findLast((handle) => {
      const box = handle.getBoundingClientRect();
      return box.left <= x && x <= box.right && box.top <= y && y <= box.bottom;
    });
  }

  grab(event) {
    const handle = event.button === 0 && this.under(event);
    if (!handle) return;
    event.preventDefault();
    handle.pending = true;
    this.drag = { handle, x: event.clientX, start: handle.start };
    this.frame.setPointerCapture(event.pointerId);
    handle.focus({ preventScroll: true });
  }

  follow(event) {
    this.frame.classList.toggle("orlib-grabs", Boolean(this.drag || this.under(event)));
    if (!this.drag) return;
    const { handle, x, start } = this.drag;
    const wanted = start + (event.clientX - x) / this.scale;
    const snapped = Math.round(wanted / this.grid.step) * this.grid.step;
    this.put(handle, Math.abs(event.clientX - x) < DRAG_FROM_PX ? start : snapped);
  }

  drop() {
    if (this.drag) this.send(this.drag.handle);
    this.drag = null;
  }

  abandon() {
    if (this.drag) this.put(this.drag.handle, this.drag.start);
    this.drop();
  }

  press(handle, event) {
    if (event.key === "Escape") return this.abandon();
    const { step } = this.grid;
    const steps = {
      ArrowLeft: Math.ceil(handle.start / step) - 1,
      ArrowRight: Math.floor(handle.start / step) + 1,
    }[event.key];
    if (steps === undefined) return;
    event.preventDefault();
    this.put(handle, steps * step);
    clearTimeout(handle.pending);
    handle.pending = setTimeout(() => this.send(handle), KEYS_SETTLE_MS);
  }

  // Reports a handle's start to the kernel, if it differs from the one that is drawn.
  send(handle) {
    handle.pending = null;
    if (handle.start !== handle.booking.start) this.onMove(handle.booking.case, handle.start);
  }
}

function render({ model, el }) {
  el.classList.add("orlib-chart");
  const own = el.appendChild(document.createElement("div"));
  let plot = own;
  const kept = new Map();
  const handles = new Handles(el, (name, start) => model.send({ case: name, start }));
  const loading = loadPlotly(model);
  let drawn = "";

  const keyOf = (figure) => `${el.clientWidth} ${getComputedStyle(el).color} ${figure.key}`;

  async function paint(place, { data, layout, config }) {
    const font = { ...layout.font, color: getComputedStyle(el).color };
    const fitted = { ...layout, width: el.clientWidth, dragmode: false, font };
    await (await loading).react(place, data, fitted, config);
  }

  // Draws the figures that may be asked for next, out of sight and between other work.
  async function drawAhead() {
    const figures = model.get("ahead").map((source) => JSON.parse(source));
    const keys = figures.map(keyOf);
    for (const [key, place] of kept) {
      if (!keys.includes(key) && kept.delete(key) && place !== plot) shared.plotly.purge(place);
    }
    for (const figure of el.clientWidth ? figures : []) {
      if (kept.has(keyOf(figure))) continue;
      const [key, place] = [keyOf(figure), document.body.appendChild(document.createElement("div"))];
      place.style.cssText = "position: fixed; top: 0; visibility: hidden";
      await paint(place, figure);
      place.remove();
      place.style.cssText = "";
      kept.set(key, place);
      await new Promise((resolve) => setTimeout(resolve, 20));
    }
  }

  async function draw() {
    await loading;
    const [source, width, color] = [model.get("figure"), el.clientWidth, getComputedStyle(el).color];
    const wanted = `${width} ${color} ${source}`;
    if (!width || wanted === drawn) return;
    drawn = wanted;
    // Two pages that share a kernel would set its width against each other for ever.
    const isGuest = el.closest(".orlib-workbench")?.querySelector(".orlib-shares-controls");
    const isResized = Math.abs(width - model.get("width")) > RESIZE_FROM_PX;
    if (isResized && !isGuest && JSON.parse(source)?.handles) {
      model.set("width", width); // The kernel cuts the labels to fit.
      model.save_changes();
    }
    const figure = JSON.parse(source);
    const place = (figure && kept.get(keyOf(figure))) || own;
    if (place !== plot) plot.replaceWith(place);
    plot = place;
    plot.hidden = !figure;
    if (figure && place === own) await paint(own, figure);
    handles.layOut(figure?.handles);
    el.dataset.drawn = Number(el.dataset.drawn ?? 0) + 1;
  }

  model.on("change:figure", draw);
  model.on("change:ahead", drawAhead);
  const [size, theme] = [new ResizeObserver(draw), new MutationObserver(draw)];
  size.observe(el);
  theme.observe(document.body, { attributeFilter: ["data-jp-theme-name"] });
  return () => {
    size.disconnect();
    theme.disconnect();
    for (const place of [own, ...kept.values()]) shared.plotly?.purge(place);
  };
}
