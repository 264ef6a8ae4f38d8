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
    // In a kernel that has run it before, running it again would throw away the work so far.
    const kernel = notebook.sessionContext.session.kernel;
    const asked = { code: "", silent: true, user_expressions: { ran: "workbench" } };
    const { content } = await kernel.requestExecute(asked).done;
    if (content.user_expressions.ran.status !== "ok") {
      notebook.content.activeCellIndex = 0;
      await app.commands.execute("notebook:run-cell");
    }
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
