using System.Buffers.Binary;
using System.Text;

namespace PreBoot.Images.Tests;

/// <summary>Synthetic modules and volumes.</summary>
internal static class Volumes
{
    public const string Lzma = "ee4e5898-3914-4259-9d6e-dc7bd79403cf", LzmaX86 = "d42ae6bd-1352-4bfb-909a-ca72a6eae889";
    public const string Tiano = "a31280ad-481e-41b6-95e8-127f4c984779", Brotli = "3d532050-5cda-4fd0-879e-0f7f630d5afb";

    public static Guid GuidOf(int number) => new(number, 0x5e, 0x7e, new byte[8]);

    /// <summary>An image whose code returns at once.</summary>
    public static byte[] Code(string name, PeMachine machine = PeMachine.Ia32) => PeWriter.Build(machine, 0, [0xC3], name);

    public static byte[] Section(FfsSectionType type, params byte[] data) => FfsSection.Build(type, data);

    public static byte[] NameSection(string name) =>
        Section(FfsSectionType.UserInterface, Encoding.Unicode.GetBytes($"{name}\0"));

    /// <summary>A section that needs processing by the tool that a GUID names.</summary>
    public static byte[] Guided(string tool, byte[] data) =>
        Section(FfsSectionType.GuidDefined, [.. new Guid(tool).ToByteArray(), 24, 0, 1, 0, .. data]);

    /// <summary>Compressed by xz, with the size in the header, where EDK II's tool puts it.</summary>
    public static byte[] LzmaSection(byte[] content, bool hasX86Filter = false)
    {
        byte[] header = [0x5D, 0, 0, 1, 0, .. new byte[8]];
        BinaryPrimitives.WriteInt64LittleEndian(header.AsSpan(5), content.Length);
        byte[] stream = Samples.Compress($"xz --format=raw{(hasX86Filter ? " --x86" : "")} --lzma1=dict=64KiB", content);
        return Guided(hasX86Filter ? LzmaX86 : Lzma, [.. header, .. stream]);
    }

    public static byte[] Ffs(int number, byte type, params byte[][] sections) =>
        FfsFile.Build(GuidOf(number), type, [.. sections.SelectMany(section => section)]);

    public static byte[] Module(int number, string name, params byte[][] sections) =>
        Ffs(number, FfsFile.PeimType, [.. sections, Section(FfsSectionType.Pe32, Code(name)), NameSection(name)]);

    public static byte[] Volume(params byte[][] files)
    {
        byte[] volume = new byte[(FirmwareVolume.HeaderSize + files.Sum(file => file.Length.AlignUp(8))).AlignUp(4096)];
        volume.AsSpan().Fill(0xFF);
        FirmwareVolume.WriteHeader(volume, FirmwareVolume.FileSystem2);
        int offset = FirmwareVolume.HeaderSize;
        foreach (byte[] file in files)
        {
            file.CopyTo(volume, offset);
            offset += file.Length.AlignUp(8);
        }

        return volume;
    }

    /// <summary>A volume that holds another one compressed, as OVMF does.</summary>
    public static byte[] Packed(byte[] volume) =>
        Volume(Ffs(99, FfsFile.VolumeImageType, LzmaSection(Section(FfsSectionType.VolumeImage, volume))));

    /// <summary>
    /// A PCD database. Token 1 is a UINT32 of 64, and 2 a BOOLEAN that starts as zero. Then come the dynamic-ex UINT64 numbered 5
    /// in UefiCpuPkg, the string "ab" in 8 bytes, an HII UINT16 of 7, and a UINT8 in VPD. One other SKU follows.
    /// </summary>
    public static byte[] Pcds()
    {
        uint[] words =
        [
            7, 168, 0, 0, 192, 16, 80, 104, 112, 128, 136, 0, 0, 0x0001_0006, 1, 0, // the header, after its GUID
            0x0400_008C, 0x0110_00B0, 0x0800_00A8, 0x1000_0090, 0x8200_0094, 0x4100_00A0, // 80: the tokens
            5, 3, // 104: the dynamic-ex map
            0xac05bf33, 0x4ed4995a, 0x7aefb8aa, 0xb05c0fe8, // 112: the token space
            0x6261, 0, // 128: the strings
            0x0003_0008, // 136: the sizes
            64, 0, // 140: a value, and the index of a string
            0, 164, 0, // 148: the start of a VARIABLE_HEAD
            0, 7, // 160: an offset in VPD, and the HII default
            1, 0, 0, 0, 24, 0x2000_008C, // 168: SKU 1 makes token 1 a 32
        ];
        return [.. new Guid("3c7d193c-682c-4c14-a68f-552dea4f437e").ToByteArray(), .. words.SelectMany(BitConverter.GetBytes)];
    }
}
