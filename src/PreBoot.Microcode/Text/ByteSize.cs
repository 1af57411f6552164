namespace PreBoot.Microcode;

internal static class ByteSize
{
    public static string Format(long bytes) => bytes switch
    {
        < 1 << 10 => Plural.Of(bytes, "byte"),
        < 1 << 20 => FormattableString.Invariant($"{bytes / 1024.0:0.#} KiB"),
        < 1 << 30 => FormattableString.Invariant($"{bytes / 1048576.0:0.#} MiB"),
        _ => FormattableString.Invariant($"{bytes / 1073741824.0:0.#} GiB"),
    };
}
