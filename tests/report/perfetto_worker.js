// Perfetto's own trace processor, built for the web, as a filter: RPC bytes in, RPC bytes out.
const fs = require("fs"), path = require("path");
const folder = process.argv[2];

// The bundle expects to be a web worker.
Object.assign(globalThis, {
  self: globalThis,
  WorkerGlobalScope: class {},
  importScripts() {},
  location: {href: folder + "/"},
  XMLHttpRequest: class {
    open(method, url) { this.file = path.join(folder, path.basename(url)); }
    send() { this.response = fs.readFileSync(this.file); }
  },
});
const {stdout} = process;
new Function("process", fs.readFileSync(path.join(folder, "engine_bundle.js"), "utf8"))();

const port = {postMessage: (reply) => stdout.write(reply)};
self.onmessage({data: port});
setImmediate(() => port.onmessage({data: new Uint8Array(fs.readFileSync(0))}));
