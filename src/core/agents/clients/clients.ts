import { existsSync, readdirSync } from 'node:fs'
import { join, resolve } from 'node:path'

import { appDataDir, type Host, variable } from '../../base/settings.js'
import type { JsonObject } from '../../base/text/json.js'

export const SCOPES = ['project', 'global'] as const
export type Scope = (typeof SCOPES)[number]

/** Where a client keeps things in one scope. */
export interface Place {
  root: string
  /** The files that it reads, relative to `root`. The first is made when none exists. */
  configs: [string, ...string[]]
  /** A config that it no longer reads, where an earlier install may have left our entry. */
  hidden?: string
  skills?: string
}

export interface McpClient {
  title: string
  project?: Omit<Place, 'root'>
  global: (host: Host) => Place
  /** The key under which its config lists servers. */
  section: string
  /** What a config that we make starts with. */
  preamble?: JsonObject
  /** Whether `command` is one list, with no `args` beside it. */
  joinsCommand?: true
  envKey: 'env' | 'environment'
  /** Keys of the entry that are added when missing. The user may change them. */
  defaults?: JsonObject
  /** Started from a desktop, so with neither the shell's variables nor the project as its folder. */
  isDesktopApp?: true
  /** The key that names the variables it may pass on. It hides all others from the server. */
  forwardKey?: string
  refusesDots?: true
  /** What the user has to do before the tools appear. */
  nextStep: string
}

const folderOr = ({ env, cwd }: Host, name: string, fallback: string) =>
  resolve(cwd, variable(env, name) ?? fallback)

function vscodeDataDir(host: Host): string {
  const portable = variable(host.env, 'VSCODE_PORTABLE')
  if (portable) return resolve(host.cwd, portable, 'user-data')
  return join(folderOr(host, 'VSCODE_APPDATA', appDataDir(host)), 'Code')
}

const CLAUDE_DESKTOP_CONFIG = 'Claude/claude_desktop_config.json'

/** The folder that Windows shows to the store build in place of %APPDATA%, if that build is installed. */
function storeAppData({ env, homeDir, platform }: Host): string | undefined {
  if (platform !== 'win32') return undefined
  const packages = join(variable(env, 'LOCALAPPDATA') ?? join(homeDir, 'AppData', 'Local'), 'Packages')
  const name = existsSync(packages) && readdirSync(packages).find((entry) => /^Claude_/i.test(entry))
  return name ? join(packages, name, 'LocalCache', 'Roaming') : undefined
}

/** The store build sees the usual config only while it has none of its own, so a new one must not hide that. */
function claudeDesktopPlace(host: Host): Place {
  const root = storeAppData(host)
  if (!root) return { root: appDataDir(host), configs: [CLAUDE_DESKTOP_CONFIG] }
  const usual = join(appDataDir(host), CLAUDE_DESKTOP_CONFIG)
  return existsSync(join(root, CLAUDE_DESKTOP_CONFIG))
    ? { root, configs: [CLAUDE_DESKTOP_CONFIG], hidden: usual }
    : { root, configs: [CLAUDE_DESKTOP_CONFIG, usual] }
}

const OPENCODE_FILES: Place['configs'] = ['opencode.json', 'opencode.jsonc']

const clients = {
  opencode: {
    title: 'OpenCode',
    project: {
      configs: [...OPENCODE_FILES, ...OPENCODE_FILES.map((name) => `.opencode/${name}`)],
      skills: '.opencode/skills',
    },
    global: (host) =>
      variable(host.env, 'OPENCODE_CONFIG_DIR')
        ? { root: folderOr(host, 'OPENCODE_CONFIG_DIR', ''), configs: OPENCODE_FILES, skills: 'skills' }
        : {
            root: folderOr(host, 'XDG_CONFIG_HOME', join(host.homeDir, '.config')),
            configs: ['opencode/opencode.json', 'opencode/opencode.jsonc'],
            skills: 'opencode/skills',
          },
    section: 'mcp',
    preamble: { $schema: 'https://opencode.ai/config.json' },
    joinsCommand: true,
    envKey: 'environment',
    defaults: { type: 'local', enabled: true, timeout: 30_000 },
    nextStep: 'Restart OpenCode. `opencode mcp list` shows the server.',
  },
  codex: {
    title: 'Codex',
    project: { configs: ['.codex/config.toml'], skills: '.agents/skills' },
    global: (host) => ({
      root: host.homeDir,
      configs: [join(folderOr(host, 'CODEX_HOME', join(host.homeDir, '.codex')), 'config.toml')],
      skills: '.agents/skills',
    }),
    section: 'mcp_servers',
    envKey: 'env',
    defaults: { startup_timeout_sec: 30, tool_timeout_sec: 300 },
    forwardKey: 'env_vars',
    nextStep:
      "Restart Codex. It reads a project's config only once you trust the project. `codex mcp list` shows the server.",
  },
  'claude-code': {
    title: 'Claude Code',
    project: { configs: ['.mcp.json'], skills: '.claude/skills' },
    global: (host) => ({
      root: folderOr(host, 'CLAUDE_CONFIG_DIR', host.homeDir),
      configs: ['.claude.json'],
      skills: variable(host.env, 'CLAUDE_CONFIG_DIR') ? 'skills' : '.claude/skills',
    }),
    section: 'mcpServers',
    envKey: 'env',
    nextStep: 'Restart Claude Code, and approve the server if it asks.',
  },
  'claude-desktop': {
    title: 'Claude Desktop',
    global: claudeDesktopPlace,
    section: 'mcpServers',
    envKey: 'env',
    isDesktopApp: true,
    refusesDots: true,
    nextStep: 'Quit Claude Desktop and open it again.',
  },
  cursor: {
    title: 'Cursor',
    project: { configs: ['.cursor/mcp.json'], skills: '.cursor/skills' },
    global: ({ homeDir }) => ({ root: homeDir, configs: ['.cursor/mcp.json'], skills: '.cursor/skills' }),
    section: 'mcpServers',
    envKey: 'env',
    isDesktopApp: true,
    refusesDots: true,
    nextStep: "Switch the server on in Cursor's MCP settings.",
  },
  vscode: {
    title: 'VS Code',
    project: { configs: ['.vscode/mcp.json'], skills: '.github/skills' },
    global: (host) => ({
      root: host.homeDir,
      configs: [join(vscodeDataDir(host), 'User', 'mcp.json')],
      skills: '.copilot/skills',
    }),
    section: 'servers',
    envKey: 'env',
    defaults: { type: 'stdio' },
    isDesktopApp: true,
    nextStep: 'In VS Code, run "MCP: List Servers" and start modly.',
  },
  gemini: {
    title: 'Gemini CLI',
    project: { configs: ['.gemini/settings.json'], skills: '.gemini/skills' },
    global: (host) => ({
      root: folderOr(host, 'GEMINI_CLI_HOME', host.homeDir),
      configs: ['.gemini/settings.json'],
      skills: '.gemini/skills',
    }),
    section: 'mcpServers',
    envKey: 'env',
    nextStep: 'Restart Gemini CLI in a folder that you trust.',
  },
} satisfies Record<string, McpClient>

export type ClientId = keyof typeof clients

/** The clients that `modly mcp install` sets up. Their table in the docs is generated from this one. */
export const CLIENTS: Record<ClientId, McpClient> = clients
export const CLIENT_IDS = Object.keys(clients) as [ClientId, ...ClientId[]]
