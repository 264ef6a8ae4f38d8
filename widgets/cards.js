// Shows cards as HTML, and reports a click on any of their buttons.

function render({ model, el }) {
  el.dataset.lmSuppressShortcuts = "true";

  // These identify a card and a folded section across redraws. A count in a title may change,
  // so digits, spaces and the plural's "s" are left out.
  const keyOf = (part) => part.closest("[data-key]")?.dataset.key ?? "";
  const foldOf = (fold) => `${keyOf(fold)} ${fold.firstChild.textContent.replace(/[\d s]/g, "")}`;

  // The cards are drawn again every minute, which must not disturb someone who reads or types.
  function draw() {
    const open = new Set([...el.querySelectorAll("details[open]")].map(foldOf));
    const typed = new Map([...el.querySelectorAll("input")].map((input) => [keyOf(input), input]));
    const focused = el.contains(document.activeElement) ? document.activeElement : null;
    el.innerHTML = model.get("html");
    for (const fold of el.querySelectorAll("details")) fold.open = open.has(foldOf(fold));
    for (const input of el.querySelectorAll("input")) {
      if (typed.has(keyOf(input))) input.replaceWith(typed.get(keyOf(input)));
    }
    const isTheSame = (button) =>
      button.dataset.action === focused?.dataset.action && keyOf(button) === focused.dataset.about;
    const again = [...el.querySelectorAll("[data-action]")].find(isTheSame);
    (focused?.isConnected ? focused : again)?.focus({ preventScroll: true });
  }

  el.addEventListener("click", (event) => {
    const button = event.target.closest("[data-action]");
    if (!button) return;
    const typed = button.closest("[data-key]")?.querySelector("input")?.value ?? "";
    model.send({ action: button.dataset.action, about: button.dataset.about, typed });
  });
  model.on("change:html", draw);
  draw();
}
