// Plays the same bursts as the device.

export const SOUNDS = JSON.parse(document.body.dataset.sounds);
const RAMP_SECONDS = 0.02;
const HARMONICS = [0, 1, 2, 3, 4, 5].map((k) => (k ? 1 / Math.sqrt(k) : 0));

export class Sound {
  constructor() {
    this.audio = new AudioContext();
    this.wave = this.audio.createPeriodicWave(HARMONICS.map(() => 0), HARMONICS);
    // On an iPhone, this plays through the mute switch.
    if (navigator.audioSession) navigator.audioSession.type = "playback";
    for (const event of ["click", "keydown", "visibilitychange"]) document.addEventListener(event, () => this.audio.resume());
  }

  get isBlocked() {
    return this.audio.state !== "running";
  }

  // Called often, with the priority that should sound, or null. A new `cause` sounds at once.
  follow(priority, cause) {
    const wanted = priority && !this.isBlocked ? `${priority} ${cause}` : null;
    if (wanted !== this.playing) {
      this.voice?.stop();
      this.voice = null;
      this.playing = wanted;
      this.due = 0;
    }
    if (wanted && this.audio.currentTime >= this.due) this.play(SOUNDS.bursts[priority]);
  }

  play({ onsets, period, loudness }) {
    const start = this.audio.currentTime + RAMP_SECONDS;
    const volume = new GainNode(this.audio, { gain: 0 });
    for (const onset of onsets) {
      const [from, to] = [start + onset, start + onset + SOUNDS.pulse_seconds];
      volume.gain.setValueAtTime(0, from).linearRampToValueAtTime(loudness, from + RAMP_SECONDS);
      volume.gain.setValueAtTime(loudness, to - RAMP_SECONDS).linearRampToValueAtTime(0, to);
    }
    this.voice = new OscillatorNode(this.audio, { frequency: SOUNDS.pitch, periodicWave: this.wave });
    this.voice.connect(volume).connect(this.audio.destination);
    this.voice.start(start);
    this.voice.stop(start + onsets.at(-1) + SOUNDS.pulse_seconds);
    this.due = start + period;
  }
}
