using System.IO.Compression;
using System.Text;
using PreBoot.Hardware;
using PreBoot.Images;
using PreBoot.Kernels;
using PreBoot.Microcode;
using PreBoot.Simulation;
using static PreBoot.Images.Tests.Samples;

namespace PreBoot.Packaging.Tests;

/// <summary>Synthetic initrds and unified kernel images, and boots on them.</summary>
internal static class BootFiles
{
    public static byte[] New { get; } = EarlyArchive.Build([Intel(0x506e3, 0xf0)]);

    public static byte[] Old { get; } = EarlyArchive.Build([Intel(0x506e3, 0xd6)]);

    public static byte[] Root { get; } = Archive(("init", [1]));

    public static (string, byte[]) Linux => (".linux", [1]);

    public static (string, byte[]) Text(string section, string text) => (section, Encoding.UTF8.GetBytes(text));

    public static (string, byte[]) Stub(string version) => Text(".sdmagic", $"#### LoaderInfo: systemd-stub {version} ####\0");

    /// <summary>A PE32+ file with nothing but these sections.</summary>
    public static byte[] Uki(params (string Name, byte[] Content)[] sections)
    {
        const int Page = 4096, PeHeader = 0x40, OptionalHeaderSize = 240;
        using var file = new MemoryStream();
        using var writer = new BinaryWriter(file);
        Put(0, [.. "MZ"u8]);
        Put(0x3C, [PeHeader, 0, 0, 0, .. "PE\0\0"u8, 0x64, 0x86, (byte)sections.Length]);
        Put(PeHeader + 20, [OptionalHeaderSize, 0, 0x22, 0, 0x0B, 0x02]);
        int offset = Page;
        foreach ((int index, (string name, byte[] content)) in sections.Index())
        {
            Put(PeHeader + 24 + OptionalHeaderSize + (40 * index), Encoding.ASCII.GetBytes(name.PadRight(8, '\0')));
            Array.ForEach([content.Length, offset, content.Length.AlignUp(Page), offset], writer.Write);
            Put(offset, content);
            offset += content.Length.AlignUp(Page);
        }

        file.SetLength(offset);
        return file.ToArray();

        void Put(int position, byte[] bytes)
        {
            file.Position = position;
            writer.Write(bytes);
        }
    }

    public static byte[] Gzip(byte[] content)
    {
        using var packed = new MemoryStream();
        using (var gzip = new GZipStream(packed, CompressionLevel.Fastest))
        {
            gzip.Write(content);
        }

        return packed.ToArray();
    }

    /// <summary>A member as cpio -H crc writes it, with its content aligned.</summary>
    public static byte[] SummedMember(string name, byte[] content)
    {
        int nameSize = (110 + name.Length + 1).AlignUp(16) - 110;
        int[] fields = [1, 0x81A4, 0, 0, 1, 0, content.Length, 0, 0, 0, 0, nameSize, content.Sum(value => value)];
        string header = $"070702{string.Concat(fields.Select(value => $"{value:X8}"))}{name.PadRight(nameSize, '\0')}";
        return [.. Encoding.ASCII.GetBytes(header), .. content, .. new byte[content.Length.AlignUp(4) - content.Length]];
    }

    public static MachineSpec Skylakes() =>
        new("test", Vendor.Intel, [new PackageSpec(0x506e3, 0xc2, 2, 1) { PlatformId = 1 }]);

    public static BootReport BootLinux(params byte[][] files) => BootOn(new LinuxSetup(), files);

    public static BootReport BootOn(KernelSetup kernel, params byte[][] files)
    {
        using var folder = new TempFolder();
        string[] paths = [.. files.Select((file, index) => folder.Write($"file{index}", file))];
        return new Boot(Skylakes()) { Kernel = kernel with { Initrd = BootFile.Open(paths) } }.Run();
    }

    extension(BootReport report)
    {
        public uint Revision => report.Groups.Single().RevisionAfter;
    }
}
