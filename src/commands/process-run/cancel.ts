import { cancelCommand } from '../../cli/runs/commands.js'

export default cancelCommand('processRun')
