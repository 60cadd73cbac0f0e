// `npm run test:install`. It needs the npm registry, and the git URL installs what is committed.
import { execFile } from 'node:child_process'
import { readFile } from 'node:fs/promises'
import { join } from 'node:path'
import { pathToFileURL } from 'node:url'
import { promisify } from 'node:util'

import { Client } from '@modelcontextprotocol/sdk/client/index.js'
import { StdioClientTransport } from '@modelcontextprotocol/sdk/client/stdio.js'
import { expect } from 'chai'
import spawn from 'cross-spawn'

import { afterTest } from '../support/cleanup.js'
import { setUpRuns } from '../support/runs.js'
import { packageRoot } from '../support/sandbox.js'

const isWindows = process.platform === 'win32'
const run = promisify(execFile)
const npm = (args, cwd) =>
  run(process.execPath, [process.env.npm_execpath, ...args, '--no-audit', '--no-fund'], { cwd })

async function pack(folder) {
  const { stdout } = await npm(['pack', '--silent', '--pack-destination', folder], packageRoot)
  return join(folder, stdout.trim().split('\n').at(-1))
}

/** Installs into a folder with spaces in its name, makes that read-only, and gives the folder of its binaries. */
async function install(user, source, scope) {
  const folder = join(await user.write('my tools/package.json', '{}'), '..')
  const spec =
    source === 'tarball' ? await pack(user.root) : `git+${pathToFileURL(packageRoot).href.replace(/\/$/, '')}`
  await npm(
    ['install', spec, ...(scope === 'global' ? ['--global', '--install-links', '--prefix', folder] : [])],
    folder,
  )
  if (!isWindows) {
    await run('chmod', ['-R', 'a-w', folder])
    afterTest(() => run('chmod', ['-R', 'u+w', folder]))
  }
  return scope === 'project' ? join(folder, 'node_modules', '.bin') : join(folder, isWindows ? '' : 'bin')
}

describe('the installed package', function () {
  this.timeout(15 * 60_000)

  for (const source of ['tarball', 'git URL']) {
    for (const scope of ['global', 'project']) {
      it(`makes a mesh and serves tools: ${source}, ${scope}`, async () => {
        const { user } = await setUpRuns()
        const bin = await install(user, source, scope)
        const { cwd, env } = user

        const modly = async (words, more) => {
          const options = { cwd, env: { ...env, ...more }, stdio: ['ignore', 'ignore', 'inherit'] }
          const child = spawn(join(bin, 'modly'), words, options)
          expect(await new Promise((exited) => child.on('exit', exited)), words.join(' ')).to.equal(0)
        }
        const make = (flags) => modly(['make', 'a.png', '--model', 'builtin/inflate', ...flags.split(' ')])
        await make('--faces 2000 --format stl --preview')
        expect((await readFile(join(cwd, 'a.stl'))).readUInt32LE(80)).to.be.within(1900, 2000)
        // Each of these loads a library from outside the bundle.
        await make('--for print --height 40mm --base --colors 2')
        await make('--for game --faces 500 --collider')
        await make('--for web --out web.glb')
        await modly(['plugins', 'link', join(packageRoot, 'examples', 'plugin-vram'), '--no-install'])
        await modly(['model', 'fits', '--vram-gb', '8'])
        await modly(['health'], { DEBUG: 'modly:error' })

        const client = new Client({ name: 'test', version: '0' })
        await client.connect(new StdioClientTransport({ command: join(bin, 'modly-mcp'), cwd, env }))
        afterTest(() => client.close())
        expect((await client.listTools()).tools).to.have.length(21)
        expect((await client.listPrompts()).prompts).to.have.length(2)
        const call = async (name, input) =>
          (await client.callTool({ name, arguments: input })).structuredContent.data
        const created = await call('modly.workflowRun.createFromImage', {
          imagePath: 'a.png',
          modelId: 'probe/generate',
        })
        expect((await call('modly.workflowRun.wait', { runId: created.run.runId })).run.status).to.equal(
          'done',
        )
      })
    }
  }
})
