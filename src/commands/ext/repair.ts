import { applyCommand } from '../../cli/ext/apply-command.js'

export default applyCommand('repair', {
  summary: 'Replace an installed extension with a fresh copy of a stage, and set it up again.',
  description:
    "The old folder is kept until the setup has succeeded. The stage may be the installed extension's own folder, which rebuilds its venv.",
  examples: ['modly ext repair --stage-path ~/Documents/Modly/extensions/triposg --allow-third-party'],
})
