/** RFC 9260 7.2. */
export class CongestionWindow {
  size: number;
  private threshold: number = Infinity;
  private partialBytesAcked: number = 0;

  constructor(private readonly mtu: number) {
    this.size = Math.min(4 * mtu, Math.max(2 * mtu, 4404));
  }

  /** `flight` is what was in flight before the SACK: a window that is not used does not grow. */
  acknowledged(bytes: number, flight: number): void {
    const used = flight >= this.size;
    if (this.size <= this.threshold) {
      if (used) this.size += Math.min(bytes, this.mtu);
    } else {
      this.partialBytesAcked += bytes;
      if (this.partialBytesAcked >= this.size) {
        this.partialBytesAcked = used ? this.partialBytesAcked - this.size : this.size;
        if (used) this.size += this.mtu;
      }
    }
    if (bytes >= flight) this.partialBytesAcked = 0;
  }

  lossReported(): void {
    this.threshold = Math.max(this.size / 2, 4 * this.mtu);
    this.size = this.threshold;
    this.partialBytesAcked = 0;
  }

  timedOut(): void {
    this.lossReported();
    this.size = this.mtu;
  }

  idled(rtos: number): void {
    this.size = Math.max(this.size / 2 ** Math.floor(rtos), Math.min(this.size, 4 * this.mtu));
  }
}
