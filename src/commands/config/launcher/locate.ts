import * as z from 'zod'

import { defineCommand } from '../../../cli/define-command.js'
import { facts } from '../../../cli/layout.js'
import { launcherShape, locateLauncher } from '../../../core/modly/launcher/locate.js'

export default defineCommand({
  summary: "Find the launch script of a checkout of Modly's source.",
  description:
    'The first of these counts: the script that MODLY_LAUNCHER names, the current folder and each one above it, ' +
    'and a folder named modly beside any of those.',
  examples: ['modly config launcher locate'],
  input: {},
  output: z.object({ launcher: launcherShape }),
  execute: async (_input, { settings }) => ({ launcher: await locateLauncher(settings) }),
  render: ({ launcher }) => facts({ Launcher: launcher.path, Root: launcher.root, Source: launcher.source }),
})
