import { createHash, createHmac, pbkdf2Sync, randomBytes } from 'node:crypto';

const ITERATIONS = 4096;

/** What PostgreSQL stores for an ASCII password (RFC 5803). Sending this keeps the password out of its logs. */
export function scramVerifier(password: string): string {
  const salt = randomBytes(16);
  const salted = pbkdf2Sync(password, salt, ITERATIONS, 32, 'sha256');
  const derive = (purpose: string): Buffer => createHmac('sha256', salted).update(purpose).digest();

  const storedKey = createHash('sha256').update(derive('Client Key')).digest('base64');
  const serverKey = derive('Server Key').toString('base64');
  return `SCRAM-SHA-256$${ITERATIONS}:${salt.toString('base64')}$${storedKey}:${serverKey}`;
}
