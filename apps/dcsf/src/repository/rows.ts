import { Column, Entity, PrimaryColumn } from 'typeorm';
import type { Listing } from '../packages/listing.js';

@Entity('applications')
export class ApplicationRow {
  @PrimaryColumn('varchar', { name: 'app_id' })
  appId!: string;

  @Column('varchar')
  version!: string;

  @Column('integer')
  size!: number;

  @Column('varchar')
  sha256!: string;

  @Column('double precision', { name: 'uploaded_at' })
  uploadedAt!: number;

  /** From properties.json. */
  @Column('simple-json')
  declared!: Partial<Listing>;

  /** From the API. They outlast an upload. */
  @Column('simple-json')
  overrides!: Partial<Listing>;

  @Column('boolean')
  restricted!: boolean;
}

/** A row as plain data, which is how it travels in a change event. */
export type ApplicationFields = Pick<ApplicationRow, keyof ApplicationRow>;

/** One part of a package. */
@Entity('application_packages')
export class PackageRow {
  @PrimaryColumn('varchar', { name: 'app_id' })
  appId!: string;

  @PrimaryColumn('integer')
  part!: number;

  /** TypeORM has no binary type that SQLite and PostgreSQL share. */
  @Column('text')
  base64!: string;
}

@Entity('application_subscribers')
export class AudienceRow {
  @PrimaryColumn('varchar', { name: 'app_id' })
  appId!: string;

  @PrimaryColumn('varchar')
  subscriber!: string;
}
