// Lets `npm test`, `npm run demo` and an install from git work on a bare clone.
import { spawnSync } from 'node:child_process'
import { existsSync } from 'node:fs'
import { fileURLToPath } from 'node:url'

const root = new URL('..', import.meta.url)
const isInstalled = ['esbuild', 'mocha'].every((name) => existsSync(new URL(`node_modules/${name}`, root)))

if (!isInstalled) {
  // A global install passes its own settings down to this script, so each one that matters is set again.
  const args = [
    'ci',
    '--include=dev',
    '--global=false',
    '--dry-run=false',
    '--ignore-scripts',
    '--no-audit',
    '--no-fund',
  ]
  const { status } = spawnSync(process.execPath, [process.env.npm_execpath, ...args], {
    cwd: fileURLToPath(root),
    stdio: ['ignore', process.stderr, process.stderr],
  })
  process.exit(status ?? 1)
}
