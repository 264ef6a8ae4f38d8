// Runs the first cell of the workbench notebook once it is open, so that it takes no click.
// `orlib lab` names the notebook only if its user has not changed it.
(() => {
  const { orlibNotebook } = JSON.parse(document.getElementById("jupyter-config-data").textContent);

  async function run(app) {
    await app.restored;
    const notebook = await app.commands.execute("docmanager:open", { path: orlibNotebook });
    await Promise.all([notebook.context.ready, notebook.sessionContext.ready]);
    app.shell.collapseLeft();
    app.shell.activateById(notebook.id);
    // After a reload the kernel still has the workbench, and a new one would lose the work so far.
    const kernel = notebook.sessionContext.session.kernel;
    const asked = { code: "", silent: true, user_expressions: { kept: "type(workbench)" } };
    const { content } = await kernel.requestExecute(asked).done;
    notebook.content.activeCellIndex = 0;
    const cell = notebook.content.activeCell.model.sharedModel;
    const source = cell.source;
    if (content.user_expressions.kept.status === "ok") cell.source = "workbench";
    await app.commands.execute("notebook:run-cell");
    if (cell.source !== source) cell.source = source;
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
