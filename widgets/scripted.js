// The end of every widget's script.

// If a script takes over two seconds to load, anywidget 0.11 drops all of the kernel's messages
// to that widget from then on. So they go straight to its base class, and the state is asked for.
async function initialize({ model }) {
  const widget = await model.widget_manager.get_model(model.get("address"));
  const base = Object.getPrototypeOf(Object.getPrototypeOf(widget));
  widget.comm?.on_msg(base._handle_comm_msg.bind(widget));
  widget.comm?.send({ method: "request_state" }, {});
}

export default { initialize, render };
