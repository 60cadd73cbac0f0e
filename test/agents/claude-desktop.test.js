import { readFile } from 'node:fs/promises'
import { join } from 'node:path'

import { expect } from 'chai'

import { installClient } from '../../dist/core/agents/clients/install.js'
import { uninstallClient } from '../../dist/core/agents/clients/uninstall.js'
import { contextOf } from '../support/context.js'
import { createSandbox } from '../support/sandbox.js'

const CONFIG = 'Claude/claude_desktop_config.json'
const WITH_ENTRY = JSON.stringify({
  mcpServers: { modly: { command: 'modly-mcp' }, other: { command: 'x' } },
})

describe('Claude Desktop on Windows', () => {
  let user, context, paths
  beforeEach(async () => {
    user = await createSandbox()
    context = contextOf(user)
    context.settings.platform = 'win32'
    const app = join(user.env.LOCALAPPDATA, 'Packages', 'Claude_abc')
    paths = {
      app: join(app, 'Settings', 'settings.dat'),
      store: join(app, 'LocalCache', 'Roaming', CONFIG),
      usual: join(user.env.APPDATA, CONFIG),
    }
  })

  for (const [files, chosen] of [
    [{}, 'usual'],
    [{ app: '' }, 'store'],
    [{ app: '', usual: '{}' }, 'usual'],
    [{ store: '{}', usual: WITH_ENTRY }, 'store'],
  ]) {
    it(`gets the entry in its ${chosen} config where there is: ${Object.keys(files).join(', ') || 'nothing'}`, async () => {
      for (const [name, text] of Object.entries(files)) await user.write(paths[name], text)
      const { configPath } = await installClient(context, { client: 'claude-desktop', dryRun: true })
      expect(configPath).to.equal(paths[chosen])
    })
  }

  it('loses the entry from both configs on uninstall', async () => {
    for (const path of [paths.store, paths.usual]) await user.write(path, WITH_ENTRY)
    await uninstallClient(context, { client: 'claude-desktop' })
    for (const path of [paths.store, paths.usual]) {
      expect(JSON.parse(await readFile(path, 'utf8')).mcpServers).to.have.keys('other')
    }
  })
})
