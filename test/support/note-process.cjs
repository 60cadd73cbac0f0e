// Preloaded into a sandbox's Node processes on Windows, which does not show a process's environment to others.
// The file says that the pid was the sandbox's, and the pipe, which ends with the process, that it still is.
const { writeFileSync } = require('node:fs')
const { createServer } = require('node:net')
const { basename, join } = require('node:path')

const root = process.env.MODLY_TEST_SANDBOX
if (root && require('node:worker_threads').isMainThread) {
  const pipe = `\\\\.\\pipe\\${basename(root)}-${process.pid}`
  createServer((socket) => socket.destroy())
    .listen(pipe)
    .unref()
  writeFileSync(join(root, 'processes', String(process.pid)), pipe)
}
