// Runs the first cell of the workbench notebook once it is open, so that it takes no click.
// It runs only orlib's own code, since anyone may have changed a notebook in a shared folder.
(() => {
  const config = document.getElementById("jupyter-config-data");
  const { orlibNotebook, orlibCell } = JSON.parse(config.textContent);

  async function run(app) {
    await app.restored;
    const notebook = await app.commands.execute("docmanager:open", { path: orlibNotebook });
    await Promise.all([notebook.context.ready, notebook.sessionContext.ready]);
    const { model } = notebook.context;
    const cell = model.sharedModel.cells[0];
    if (cell?.source !== orlibCell) return;
    const text = () => JSON.stringify(model.sharedModel.cells.map((each) => each.source));
    const opened = text();
    app.shell.collapseLeft();
    app.shell.activateById(notebook.id);
    // After a reload the kernel still has the workbench, and a new one would lose the work so far.
    const kernel = notebook.sessionContext.session.kernel;
    const asked = { code: "", silent: true, user_expressions: { kept: "type(workbench)" } };
    const { content } = await kernel.requestExecute(asked).done;
    notebook.content.activeCellIndex = 0;
    if (content.user_expressions.kept.status === "ok") cell.source = "workbench";
    await app.commands.execute("notebook:run-cell");
    if (cell.source === "workbench") cell.source = orlibCell;
    // Showing the workbench is no edit, so closing the page should not ask to save the notebook.
    if (text() === opened) model.dirty = false;
  }

  const plugin = {
    id: "orlib-start:plugin",
    autoStart: true,
    activate: (app) => void (orlibNotebook && app.shell.collapseLeft && run(app)),
  };
  (window._JUPYTERLAB ??= {})["orlib-start"] = {
    init() {},
    get: async () => () => ({ __esModule: true, default: plugin }),
  };
})();
