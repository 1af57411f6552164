using PreBoot.Images;
using PreBoot.Kernels;
using PreBoot.Microcode;

namespace PreBoot.Packaging;

/// <summary>Hands a file to the model of whoever will read it. A bare one first gets the wrapping that it will have.</summary>
internal static class ConsumerCheck
{
    private const string FlashFormat = "flash image";

    /// <summary>Of boots times the size of the flash. A whole release as one region is within it.</summary>
    private const long MaxWork = 16L << 30;

    public static IEnumerable<Finding> Run(BootReading reading, Consumer consumer, KernelBuild? kernel)
    {
        // Reading has failed such a file already.
        if (reading.RequireMicrocode().Patches.Count == 0)
        {
            return [];
        }

        return consumer == Consumer.Firmware ? CheckForFirmware(reading) : CheckForKernel(reading, consumer, kernel);
    }

    /// <summary>The stray bytes that are erased or zeroed flash, which firmware steps over.</summary>
    public static IEnumerable<Finding> FindPadding(BootReading reading)
    {
        if (reading.Files is not [{ Other: { } bytes } file] || DatFile.Resembles(bytes.Span))
        {
            return [];
        }

        return reading.Microcode.Findings.Where(finding =>
            finding is { Code: FindingCode.StrayBytes, Location: { Offset: { } offset } place }
            && place.Source == file.Input.Name && offset < bytes.Length && IsBlankUpToHeader(bytes.Span[(int)offset..]));
    }

    private static bool IsBlankUpToHeader(ReadOnlySpan<byte> rest) =>
        !rest[..BundleParser.DistanceToNext(rest)].ContainsAnyExcept((byte)0, (byte)0xFF);

    private static IEnumerable<Finding> CheckForKernel(BootReading reading, Consumer consumer, KernelBuild? kernel)
    {
        BootContent file = reading.Files[0];
        KernelBuild model = kernel ?? KernelBuild.DefaultOf(consumer == Consumer.Xen ? KernelKind.Xen : KernelKind.Linux);
        if (reading.IsInitrd)
        {
            return KernelCheck.Run(reading, consumer == Consumer.Xen ? model : kernel);
        }

        if (file.Format == FlashFormat)
        {
            return [GateFindings.WrongConsumer(file.Input.Name, consumer, "a flash image")];
        }

        if (file.Other is not { } bytes)
        {
            return [GateFindings.NotTried(file.Input.Name, consumer), .. KernelCheck.Run(reading, kernel)];
        }

        if (file.Format is not null)
        {
            return KernelCheck.Run(reading, model);
        }

        if (DatFile.Resembles(bytes.Span))
        {
            return [GateFindings.WrongConsumer(file.Input.Name, consumer, "source text")];
        }

        return consumer == Consumer.Xen
            ? KernelCheck.CheckModule(new BootFile(file.Input.Name, bytes), reading.Microcode, model)
            : CheckAsEarlyFile(file.Input.Name, bytes, reading.Microcode, kernel);
    }

    private static IEnumerable<Finding> CheckAsEarlyFile(
        string name, ReadOnlyMemory<byte> bytes, PatchSet supplied, KernelBuild? kernel)
    {
        using var stream = new MemoryStream();
        var archive = new CpioWriter(stream);
        foreach (Vendor vendor in supplied.Patches.Select(patch => patch.Vendor).Distinct())
        {
            archive.AddFile(EarlyArchive.PathOf(vendor), bytes);
        }

        archive.Finish();
        var wrapped = BootReading.Read([BootInput.Of(name, stream.ToArray())], isVerifying: true);
        return wrapped.Microcode.Findings.Where(finding => finding.Code == FindingCode.IgnoredByKernel)
            .Concat(KernelCheck.Run(wrapped, kernel))
            .Select(finding => finding with { Location = new(name) });
    }

    private static List<Finding> CheckForFirmware(BootReading reading)
    {
        BootContent file = reading.Files[0];
        string name = file.Input.Name;
        if (file.Other is not { } bytes || file.Format is not (null or FlashFormat))
        {
            return [GateFindings.WrongConsumer(name, Consumer.Firmware, $"this {file.Format}")];
        }

        if (file.Format == FlashFormat)
        {
            // The processor and the shadow PPI both go by a FIT, which reading has checked entry by entry.
            return FitTable.Locate(bytes.Span) is null ? Boot(new BootFile(name, bytes), reading.Microcode) : [];
        }

        // A firmware build assembles source text into the region.
        ReadOnlyMemory<byte> region = DatFile.Resembles(bytes.Span) ? DatFile.Decode(bytes.Span, name) : bytes;
        return region.Length > FlashBuilder.MaxSize
            ? [GateFindings.WrongConsumer(name, Consumer.Firmware, $"a region over {ByteSize.Format(FlashBuilder.MaxSize)}")]
            : Boot(new BootFile(name, FlashBuilder.BuildVolumeAround(region.Span)), reading.Microcode);
    }

    private static List<Finding> Boot(BootFile flash, PatchSet supplied)
    {
        List<Probe> probes = Probe.AllFor(supplied);
        int affordable = (int)(MaxWork / flash.Bytes.Length);
        bool isFaultKnown = supplied.Findings.Any(finding => finding.Severity == Severity.Error);
        List<Finding> findings =
        [
            .. from probe in probes.Take(affordable)
               let obstacle = probe.FindObstacle(boot => boot with { Flash = flash }, isFaultKnown)
               where obstacle is not null
               group probe by obstacle into same
               select SetFindings.KernelMisses("EDK II", flash.Name, same, same.Key) with { Code = FindingCode.FirmwareMisses },
        ];
        if (probes.Count > affordable)
        {
            findings.Add(SetFindings.TooManyToBoot(flash.Name, affordable, probes.Count));
        }

        return findings;
    }
}
