import { readFile } from 'node:fs/promises'
import { join } from 'node:path'

import { Client } from '@modelcontextprotocol/sdk/client/index.js'
import { StdioClientTransport } from '@modelcontextprotocol/sdk/client/stdio.js'
import { expect } from 'chai'

import { afterTest } from '../support/cleanup.js'
import { setUpRuns } from '../support/runs.js'

describe('the MCP server on Windows', () => {
  it("is installed for the store's Claude Desktop, starts from that entry, and generates a mesh", async () => {
    const { user, tagOfRun } = await setUpRuns()
    const app = join(user.env.LOCALAPPDATA, 'Packages', 'Claude_abc')
    const configPath = join(app, 'LocalCache', 'Roaming', 'Claude', 'claude_desktop_config.json')
    await user.write(configPath, '{\r\n  "mcpServers": { "other": { "command": "x" } }\r\n}\r\n')
    const servers = async () => JSON.parse(await readFile(configPath, 'utf8')).mcpServers

    await user.data(['mcp', 'install', 'claude-desktop'])
    const { command, args, env } = (await servers()).modly
    const client = new Client({ name: 'test', version: '0' })
    await client.connect(new StdioClientTransport({ command, args, env: { ...user.env, ...env } }))
    afterTest(() => client.close())
    async function call(name, input) {
      const { structuredContent } = await client.callTool({ name, arguments: input })
      expect(structuredContent.error).to.equal(undefined)
      return structuredContent.data.run
    }
    const input = { imagePath: join(user.cwd, 'a.png'), modelId: 'probe/generate' }
    const { runId } = await call('modly.workflowRun.createFromImage', input)
    expect(await tagOfRun(await call('modly.workflowRun.wait', { runId }))).to.equal(1)

    await user.data(['mcp', 'uninstall', 'claude-desktop'])
    expect(await servers()).to.have.keys('other')
  })
})
