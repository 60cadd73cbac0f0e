import { posix } from 'node:path'

import { CLIENTS } from '../../dist/core/agents/clients/clients.js'
import { buildEntry, WRAPPER_PATH } from '../../dist/core/agents/clients/entry.js'
import { jsonc } from '../../dist/core/agents/clients/jsonc.js'
import { toml } from '../../dist/core/agents/clients/toml.js'
import { page, table } from '../markdown.js'

const { opencode, codex } = CLIENTS
const STUDIO = ['--toolsets', 'studio']
const GLOBAL = ['modly-mcp', ...STUDIO]
const LOCAL = ['node', WRAPPER_PATH, ...STUDIO]

const opencodeTemplate = (argv, more) =>
  jsonc.create({ ...opencode.preamble, mcp: { modly: buildEntry(opencode, argv, {}) }, ...more })
const codexTemplate = (argv) => toml.setKeys('', codex.section, buildEntry(codex, argv, {}))

function row([id, client]) {
  const home = client.global({ env: {}, cwd: '/', homeDir: '/~', platform: 'linux' })
  const inHome = (path) =>
    path &&
    posix.resolve(...[home.root, path].map((part) => part.replace(/^\w:/, '').replaceAll('\\', '/'))).slice(1)
  const code = (...paths) =>
    [...new Set(paths.filter(Boolean))].map((path) => `\`${path}\``).join(', ') || 'none'
  return [
    `${client.title} (\`${id}\`)`,
    code(client.project?.configs[0]),
    code(inHome(home.configs[0])),
    code(client.project?.skills, inHome(home.skills)),
    client.nextStep,
  ]
}

export default () => ({
  'templates/opencode/opencode.json': opencodeTemplate(GLOBAL),
  'templates/opencode/repo-local.opencode.json': opencodeTemplate(LOCAL, {
    skills: { paths: ['node_modules/modly-cli-mcp/skills'] },
  }),
  'templates/codex/global.config.toml': codexTemplate(GLOBAL),
  'templates/codex/repo-local.config.toml': codexTemplate(LOCAL),
  'docs/install/clients.md': page(
    'Where each client keeps its config',
    '`modly mcp install <id>` writes these files. The paths are those of Linux. For Claude Desktop and VS Code, `~/.config` is `~/Library/Application Support` on macOS and `%APPDATA%` on Windows. The store build of Claude Desktop has its own config, under `%LOCALAPPDATA%\\Packages\\Claude_*\\LocalCache\\Roaming`. That one is used, unless only the one under `%APPDATA%` exists.',
    table(['Client', 'Project config', 'Global config', 'Skills', 'Then'], Object.entries(CLIENTS).map(row)),
  ),
})
