import type { ArgumentMetadata, PipeTransform } from '@nestjs/common';
import type { z } from 'zod';
import { keyPath } from '../key-path.js';
import { HttpProblem } from './problem.js';

const MAX_REPORTED_FIELDS: number = 20;

/** The checked value, or a 400 that names each wrong field. `whole` is what to call the value itself. */
export function validate<Value>(schema: z.ZodType<Value>, value: unknown, whole: string = 'body'): Value {
  const result = schema.safeParse(value);
  if (result.success) return result.data;
  const invalidParams = result.error.issues
    .slice(0, MAX_REPORTED_FIELDS)
    .map(({ path, message }) => ({ param: keyPath(path) || whole, reason: message }));
  throw new HttpProblem(400, invalidParams.map(({ param, reason }) => `${param}: ${reason}`).join('; '), {
    invalidParams,
  });
}

/** As in `@Body(new ZodPipe(schema))`. */
export class ZodPipe<Value> implements PipeTransform<unknown, Value> {
  constructor(private readonly schema: z.ZodType<Value>) {}

  transform(value: unknown, { data, type }: ArgumentMetadata): Value {
    return validate(this.schema, value, data ?? type);
  }
}
