using PreBoot.Images;
using PreBoot.Microcode;

namespace PreBoot.Kernels;

/// <summary>A file as a boot loader passes it on.</summary>
/// <param name="Name">What findings call it.</param>
/// <param name="Bytes">Its content.</param>
public sealed record BootFile(string Name, ReadOnlyMemory<byte> Bytes)
{
    // Several files stay apart, since each may be a unified kernel image or an add-on.
    private Sources? sources;

    /// <summary>Its content. Of several files, that is one after another, each at a multiple of 4.</summary>
    public ReadOnlyMemory<byte> Bytes
    {
        get => sources?.Joined.Value ?? field;
        init => (field, sources) = (value, null);
    } = Bytes;

    /// <summary>Reads a file, or joins several as a boot loader joins initrds, each at a multiple of 4.</summary>
    /// <exception cref="PreBootException">A file cannot be read.</exception>
    public static BootFile Load(params IReadOnlyList<string> paths) => paths is [var only]
        ? new(InputFile.NameOf(only), InputFile.Read(only))
        : Of([.. paths.Select(path => BootInput.Of(InputFile.NameOf(path), InputFile.Read(path)))]);

    /// <summary>
    /// Like <see cref="Load"/>, but the first boot reads the files as streams and keeps only their microcode. Use it for initrds
    /// of any size. Asking for <see cref="Bytes"/> reads them whole.
    /// </summary>
    public static BootFile Open(params IReadOnlyList<string> paths) => Of([.. paths.Select(BootInput.OfPath)]);

    /// <summary>The names of the files that it joins.</summary>
    internal IReadOnlyList<string> Names => sources is null ? [Name] : [.. sources.Inputs.Select(input => input.Name)];

    /// <summary>False only where that is known without reading it, since bare bytes do not remember their reading.</summary>
    internal bool MayHoldImage => sources is not null || UnifiedImage.Recognizes(Bytes);

    /// <summary>These files and then more, which are opened as <see cref="Open"/> does.</summary>
    internal BootFile Then(IEnumerable<string> paths) =>
        Of([.. sources?.Inputs ?? [BootInput.Of(Name, Bytes)], .. paths.Select(BootInput.OfPath)]);

    /// <summary>Stands for files that have been read already.</summary>
    internal static BootFile Of(BootReading reading) => Of([.. reading.Files.Select(file => file.Input)], reading);

    /// <param name="processors">See <see cref="BootReading.Read"/>.</param>
    internal BootReading Read(IReadOnlyCollection<CpuIdentity>? processors) =>
        sources?.Read(processors) ?? BootReading.Read([BootInput.Of(Name, Bytes)], processors: processors);

    private static BootFile Of(IReadOnlyList<BootInput> inputs, BootReading? reading = null)
    {
        ArgumentOutOfRangeException.ThrowIfZero(inputs.Count, "paths");
        return new(string.Join('+', inputs.Select(input => input.Name)), default) { sources = new(inputs, reading) };
    }

    /// <summary>Remembers its reading, which spares further boots the work and lets a pipe serve them too.</summary>
    private sealed class Sources(IReadOnlyList<BootInput> inputs, BootReading? reading)
    {
        private readonly Lock gate = new();
        private IReadOnlyCollection<CpuIdentity>? readFor;

        public IReadOnlyList<BootInput> Inputs => inputs;

        public Lazy<ReadOnlyMemory<byte>> Joined { get; } = new(() => Initrd.Join([.. inputs.Select(ReadWhole)]));

        public BootReading Read(IReadOnlyCollection<CpuIdentity>? processors)
        {
            lock (gate)
            {
                // A reading that ended early holds only for the processors that it was made for.
                bool endedEarly = reading?.Microcode.Findings.Any(finding => finding.Code == FindingCode.NotUnpacked) == true;
                if (reading is null || (endedEarly && readFor is not null && processors?.All(readFor.Contains) != true))
                {
                    (reading, readFor) = (BootReading.Read(inputs, processors: processors), processors);
                }

                return reading;
            }
        }

        private static ReadOnlyMemory<byte> ReadWhole(BootInput file)
        {
            using ByteReader input = file.Open();
            return BootInput.ReadWhole(input, file.Name);
        }
    }
}
