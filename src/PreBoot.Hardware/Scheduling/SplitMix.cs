namespace PreBoot.Hardware;

/// <summary>
/// The SplitMix64 generator. <see cref="Random"/> does not promise the same sequence in every release, and replay needs that.
/// </summary>
internal sealed class SplitMix(ulong state)
{
    public ulong Next()
    {
        ulong value = state += 0x9E3779B97F4A7C15;
        value = (value ^ (value >> 30)) * 0xBF58476D1CE4E5B9;
        value = (value ^ (value >> 27)) * 0x94D049BB133111EB;
        return value ^ (value >> 31);
    }

    /// <summary>A number from 0 to one less than the bound.</summary>
    public int Below(int bound) => (int)Math.BigMul(Next(), (ulong)bound, out _);
}
