// `npm run test:clients`: the packed package under the real OpenCode, Codex, Gemini CLI and Claude Code.
// It installs with the network, and then runs the clients in a namespace that has only loopback.
import { spawnSync } from 'node:child_process'
import { mkdirSync, mkdtempSync, realpathSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join, resolve } from 'node:path'

import { removeInside } from '../../dist/core/base/system/files.js'
import { packageRoot } from '../support/sandbox.js'

const CLIENTS = {
  'opencode-ai': '1.19.5',
  '@openai/codex': '0.177.3',
  '@google/gemini-cli': '0.72.0',
  '@anthropic-ai/claude-code': '2.1.356',
}
const ISOLATED = ['--map-root-user', '--net', 'sh', '-c', 'ip link set lo up && exec "$@"', 'sh']

function npm(cwd, ...args) {
  const { status, stdout } = spawnSync('npm', [...args, '--ignore-scripts', '--loglevel=error'], {
    cwd,
    encoding: 'utf8',
    stdio: ['ignore', 'pipe', 'inherit'],
  })
  if (status !== 0) throw new Error(`npm ${args.join(' ')} failed in ${cwd}.`)
  return stdout.trim()
}

function install(folder, dependencies) {
  mkdirSync(folder, { recursive: true })
  writeFileSync(join(folder, 'package.json'), JSON.stringify({ private: true, dependencies }))
  npm(folder, 'install', '--no-audit', '--no-fund')
}

if (spawnSync('unshare', [...ISOLATED, 'true']).status !== 0) {
  console.error(
    'The clients run only in a network namespace, and none could be made. That needs Linux, unshare and ip.',
  )
  process.exit(1)
}

// The clients take over 1 GB, so they are kept between runs.
const clientsDir = resolve(packageRoot, process.env.MODLY_CLIENTS_DIR ?? join('out', 'clients'))
const temp = realpathSync(tmpdir())
const packageDir = mkdtempSync(join(temp, 'modly-packed-'))
try {
  install(clientsDir, CLIENTS)
  const tarball = npm(packageRoot, 'pack', '--pack-destination', packageDir).split('\n').at(-1)
  install(packageDir, { 'modly-cli-mcp': `file:${tarball}` })

  const mocha = [process.execPath, 'node_modules/mocha/bin/mocha.js', '--reporter=spec', '--timeout=300000']
  const { status } = spawnSync(
    'unshare',
    [
      ...ISOLATED,
      ...mocha,
      'test/real-clients/requests.js',
      'test/real-clients/clients.js',
      ...process.argv.slice(2),
    ],
    {
      cwd: packageRoot,
      // Nothing else of the user's environment, such as a proxy or a key, reaches the clients.
      env: { PATH: process.env.PATH, CLIENTS_DIR: clientsDir, PACKAGE_DIR: packageDir },
      stdio: 'inherit',
    },
  )
  process.exitCode = status ?? 1
} finally {
  await removeInside(temp, packageDir)
}
