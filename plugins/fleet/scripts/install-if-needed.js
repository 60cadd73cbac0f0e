// The plugin's types are needed to lint it, so more than its build runs this.
import { spawnSync } from 'node:child_process'
import { statSync } from 'node:fs'
import { fileURLToPath } from 'node:url'

const root = new URL('..', import.meta.url)
const changedAt = (name) => statSync(new URL(name, root), { throwIfNoEntry: false })?.mtimeMs ?? 0

if (changedAt('node_modules/.package-lock.json') < changedAt('package-lock.json')) {
  const args = ['ci', '--prefix', fileURLToPath(root), '--ignore-scripts', '--no-audit', '--no-fund']
  const { status } = spawnSync(process.execPath, [process.env.npm_execpath, ...args], {
    stdio: ['ignore', process.stderr, process.stderr],
  })
  process.exit(status ?? 1)
}
