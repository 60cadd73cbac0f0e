import { applyCommand } from '../../cli/ext/apply-command.js'

export default applyCommand('apply', {
  summary: 'Install a staged extension, set it up and reload Modly.',
  description:
    'The version that it replaces is kept for `ext rollback`. If the setup or the load fails, the new version stays and the outcome is degraded; `ext install` puts the old one back instead.',
  examples: [
    'modly ext apply --stage-path ./my-extension --allow-third-party',
    'modly ext apply --stage-path ./my-extension --allow-third-party --python-exe python3.11 --exit-status',
  ],
})
