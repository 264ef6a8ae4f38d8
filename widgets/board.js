// Shows the board's HTML. A click chooses a case, and a drag moves it to a place in a room's queue.

const DRAG_FROM_PX = 5; // A shorter movement of the pointer is a click.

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

  function laneAt(y) {
    return [...el.querySelectorAll(".lane.room")].find((lane) => {
      const box = lane.getBoundingClientRect();
      return box.top <= y && y < box.bottom;
    });
  }

  // Returns the room and position under the pointer: after each case whose middle it has passed.
  function target(event) {
    const lane = laneAt(event.clientY);
    const others = [...(lane?.querySelectorAll(".case.waiting") ?? [])];
    const ahead = others.filter((other) => {
      const box = other.getBoundingClientRect();
      return other !== drag.button && box.left + box.width / 2 < event.clientX;
    });
    return lane && { room: lane.dataset.room, position: ahead.length + 1 };
  }

  // Ends a drag, and removes the label that followed the pointer.
  function end() {
    drag?.ghost?.remove();
    const wasMoved = Boolean(drag?.ghost);
    drag = null;
    if (wasMoved) draw();
  }

  el.addEventListener("click", (event) => {
    const button = event.target.closest(".case");
    if (button) model.send({ choose: button.dataset.case });
  });
  el.addEventListener("pointerdown", (event) => {
    const button = event.button === 0 && event.target.closest(".case.waiting");
    if (button) drag = { button, x: event.clientX, y: event.clientY };
  });
  el.addEventListener("pointermove", (event) => {
    if (!drag) return;
    if (!drag.ghost) {
      if (Math.hypot(event.clientX - drag.x, event.clientY - drag.y) < DRAG_FROM_PX) return;
      drag.ghost = el.appendChild(document.createElement("div"));
      drag.ghost.className = "orlib-ghost";
      drag.button.style.opacity = 0.4;
      el.setPointerCapture(event.pointerId);
    }
    const [to, box] = [target(event), el.getBoundingClientRect()];
    drag.ghost.textContent = to ? `to room ${to.room}, as number ${to.position}` : "not here";
    drag.ghost.style.left = `${event.clientX - box.left + 10}px`;
    drag.ghost.style.top = `${event.clientY - box.top - 24}px`;
  });
  el.addEventListener("pointerup", (event) => {
    const to = drag?.ghost && target(event);
    if (to) model.send({ case: drag.button.dataset.case, ...to });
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

export default { render };
