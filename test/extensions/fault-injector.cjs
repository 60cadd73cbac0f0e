// Preloaded into `modly`. It notes each change to the disk in TRACE_FILE, and makes the one that FAULT_AT numbers or
// matches fail: with the system error FAULT_CODE, or else by killing the process just before it.
const { appendFileSync } = require('node:fs')
const files = require('node:fs/promises')

const { TRACE_FILE, FAULT_AT, FAULT_CODE } = process.env
const isFaulty = (step, operation) =>
  FAULT_AT?.startsWith('^') ? new RegExp(FAULT_AT).test(operation) : String(step) === FAULT_AT
let step = 0

for (const name of [
  'appendFile',
  'copyFile',
  'link',
  'mkdir',
  'mkdtemp',
  'rename',
  'rm',
  'rmdir',
  'symlink',
  'writeFile',
]) {
  const original = files[name]
  files[name] = (...args) => {
    const paths = args.slice(0, name === 'rename' ? 2 : 1).filter((path) => typeof path === 'string')
    const operation = `${name} ${paths.join(' ')}`
    if (TRACE_FILE) appendFileSync(TRACE_FILE, `${operation}\n`)
    if (!isFaulty(step++, operation)) return original(...args)
    if (!FAULT_CODE) process.kill(process.pid, 'SIGKILL')
    return Promise.reject(Object.assign(new Error(FAULT_CODE), { code: FAULT_CODE, path: paths[0] }))
  }
}
