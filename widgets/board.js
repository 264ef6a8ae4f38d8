// Shows the board's HTML. A click chooses a case, and a drag moves it to a place in a room's queue.

const DRAG_FROM_PX = 10; // A shorter movement of the pointer is a click.

function render({ model, el }) {
  el.classList.add("orlib-board-view");
  el.dataset.lmSuppressShortcuts = "true";
  let drag = null;

  // Highlights the chosen case.
  function mark() {
    for (const button of el.querySelectorAll(".case")) {
      button.ariaPressed = String(button.dataset.case === model.get("chosen"));
    }
  }

  // Replaces the board, and keeps its scroll position and the keyboard's focus.
  function draw() {
    if (drag) return; // The board is drawn again once the case is dropped.
    const focused = el.contains(document.activeElement) && document.activeElement.dataset.case;
    const scrolled = el.querySelector(".scroll")?.scrollTop ?? 0;
    el.innerHTML = model.get("html");
    el.querySelector(".scroll")?.scrollTo(0, scrolled);
    if (focused) el.querySelector(`[data-case="${CSS.escape(focused)}"]`)?.focus();
    mark();
    el.dataset.drawn = Number(el.dataset.drawn ?? 0) + 1;
  }

  // Returns the room and position under the pointer: after each case whose middle it has passed.
  function target(event) {
    const lane = document.elementFromPoint(event.clientX, event.clientY)?.closest(".lane.room");
    if (!el.contains(lane ?? null)) return null;
    return { room: lane.dataset.room, position: positionAt(lane, event.clientX) };
  }

  function positionAt(lane, x) {
    const ahead = [...lane.querySelectorAll(".case.waiting")].filter((other) => {
      const box = other.getBoundingClientRect();
      return other !== drag.button && box.left + box.width / 2 < x;
    });
    return ahead.length + 1;
  }

  // Ends a drag. Drawing removes its label, and shows any board that arrived meanwhile.
  function end() {
    if (!drag) return;
    drag = null;
    draw();
  }

  el.addEventListener("click", (event) => {
    const button = event.target.closest(".case");
    if (button) model.send({ choose: button.dataset.case });
  });
  el.addEventListener("pointerdown", (event) => {
    const button = event.button === 0 && event.target.closest(".case.waiting");
    if (!button) return;
    drag = { button, x: event.clientX, y: event.clientY };
    drag.from = target(event);
    el.setPointerCapture(event.pointerId);
  });
  el.addEventListener("pointermove", (event) => {
    if (!drag) return;
    if (!drag.ghost) {
      if (Math.hypot(event.clientX - drag.x, event.clientY - drag.y) < DRAG_FROM_PX) return;
      drag.ghost = el.appendChild(document.createElement("div"));
      drag.ghost.className = "orlib-ghost";
      drag.button.style.opacity = 0.4;
    }
    const [to, box] = [target(event), el.getBoundingClientRect()];
    drag.ghost.textContent = to ? `to room ${to.room}, as number ${to.position}` : "not here";
    drag.ghost.style.left = `${event.clientX - box.left + 10}px`;
    drag.ghost.style.top = `${event.clientY - box.top - 24}px`;
  });
  el.addEventListener("pointerup", (event) => {
    if (!drag) return;
    const [to, name] = [drag.ghost ? target(event) : drag.from, drag.button.dataset.case];
    // A case that is let go where it was has only been clicked.
    if (to?.room === drag.from?.room && to?.position === drag.from?.position) model.send({ choose: name });
    else if (to) model.send({ case: name, ...to });
    end();
  });
  el.addEventListener("pointercancel", end);
  el.addEventListener("keydown", (event) => event.key === "Escape" && end());

  model.on("change:html", draw);
  model.on("change:chosen", mark);
  // A card opens at the top of the column beside the board, which may have been scrolled.
  model.on("msg:custom", () => el.parentElement?.querySelector(".orlib-aside")?.scrollTo(0, 0));
  draw();

  // Tell the CSS how much height the bar, any warning and the figures take above the board.
  const resized = new ResizeObserver(() => {
    const page = el.closest(".orlib-workbench") ?? el.closest(".orlib-panel");
    if (!page || !el.offsetParent) return;
    resized.observe(page);
    const above = el.getBoundingClientRect().top - page.getBoundingClientRect().top;
    requestAnimationFrame(() => page.style.setProperty("--above", `${Math.round(above)}px`));
  });
  resized.observe(el);
  return () => resized.disconnect();
}
