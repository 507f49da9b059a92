import { destination, type LevelWithSilent, type Logger, pino } from "pino";

export type { Logger };

const STDERR = 2;

export function createLogger(level: LevelWithSilent): Logger {
  return pino({ level }, destination(STDERR));
}
