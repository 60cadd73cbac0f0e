import { plannerCommand } from '../../cli/ext/planner-command.js'

export default plannerCommand('bucket-detect', {
  summary: 'Say which of the three buckets an extension is in.',
  description:
    'The manifest alone decides: process-extension with "type": "process" or a "process" object, else model-managed-setup with a "setup" key, else model-simple.',
  examples: ['modly ext-dev bucket-detect', 'modly ext-dev bucket-detect ./my-extension --json'],
  tool: {
    name: 'modly.extDev.bucketDetect',
    title: 'Classify an extension',
    description:
      'Class the Modly extension in a folder as model-simple, model-managed-setup or process-extension, with its metadata and findings. Start here, then call modly.extDev.scaffold for what to write.',
  },
})
