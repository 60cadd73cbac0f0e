import { cancelCommand } from '../../cli/run-commands.js'

export default cancelCommand('processRun')
