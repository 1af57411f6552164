using PreBoot.Images;

namespace PreBoot.Qemu;

/// <summary>The initrd and the command line that Linux got from its boot loader.</summary>
internal sealed record LinuxHandover(BootReading? Initrd, string CommandLine);

/// <summary>
/// Reads Linux's <c>boot_params</c> (Documentation/arch/x86/zero-page.rst). So the patches on a disk are known without reading
/// any file system, and are exactly those of the entry that was booted.
/// </summary>
internal static class BootParameters
{
    private const int Size = 4096;
    private const int InitrdHigh = 0xC0, InitrdSizeHigh = 0xC4, CommandLineHigh = 0xC8, MemoryMapCount = 0x1E8;
    private const int LoaderType = 0x210, InitrdLow = 0x218, InitrdSizeLow = 0x21C, CommandLineLow = 0x228;
    private const int FirstRangeAddress = 0x2D0, FirstRangeSize = 0x2D8, FirstRangeType = 0x2E0;
    private const int MaxMemoryMapCount = 128;
    private const uint Usable = 1, Reserved = 2, LowMemorySize = 1 << 20;

    /// <summary>Null if no register leads to them. Which one does depends on the version.</summary>
    public static LinuxHandover? Read(Tracking tracking, Registers registers, string source)
    {
        ulong memorySize = tracking.Monitor.MemorySize;
        foreach (ulong address in registers.General.Distinct().Where(value => value > 0 && value < memorySize + UefiImage.Top))
        {
            var page = new BoundedBytes(tracking.Dump(processor: null, new(address, Size)), new(source), "boot parameters");
            if (page.Length == Size && Resembles(page))
            {
                ulong initrdSize = Math.Min(Field(page, InitrdSizeLow, InitrdSizeHigh), memorySize);
                var initrd = new AddressRange(Field(page, InitrdLow, InitrdHigh), initrdSize);
                return new LinuxHandover(
                    ReadInitrd(tracking, initrd, $"{source}:(initrd)"),
                    ReadCommandLine(tracking, Field(page, CommandLineLow, CommandLineHigh)));
            }
        }

        return null;
    }

    /// <summary>
    /// The EFI stub leaves out the header's signatures. But every memory map begins with a part of the first MiB.
    /// </summary>
    private static bool Resembles(BoundedBytes page) =>
        page.U8(LoaderType) != 0 && page.U8(MemoryMapCount) is > 0 and <= MaxMemoryMapCount
        && page.U64(FirstRangeAddress) < LowMemorySize && page.U64(FirstRangeSize) is > 0 and <= LowMemorySize
        && page.U32(FirstRangeType) is Usable or Reserved;

    private static ulong Field(BoundedBytes page, ulong low, ulong high) => ((ulong)page.U32(high) << 32) | page.U32(low);

    private static string ReadCommandLine(Tracking tracking, ulong address)
    {
        ReadOnlySpan<byte> text = address == 0 ? default : tracking.Dump(processor: null, new(address, Size)).Span;
        return System.Text.Encoding.UTF8.GetString(text).Split('\0')[0];
    }

    private static BootReading? ReadInitrd(Tracking tracking, AddressRange initrd, string name)
    {
        if (initrd.Length == 0)
        {
            return null;
        }

        tracking.Monitor.Save(initrd, cpuIndex: null, tracking.Transfer);
        using Stream content = tracking.Transfer.OpenToRead();
        return BootReading.Read([BootInput.Of(name, content)], processors: tracking.Progress.Identities);
    }
}
