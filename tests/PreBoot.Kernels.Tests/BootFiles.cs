using System.IO.Compression;
using PreBoot.Hardware;
using PreBoot.Images;
using PreBoot.Microcode;
using PreBoot.Simulation;

namespace PreBoot.Kernels.Tests;

internal static class BootFiles
{
    public const string IntelPath = "kernel/x86/microcode/GenuineIntel.bin";
    public const string AmdPath = "kernel/x86/microcode/AuthenticAMD.bin";

    public static IntelPatch Skylake(uint revision, uint minimum = 0) =>
        new SyntheticPatch(0x506e3, revision) { MinimumRevision = minimum }.ToIntel();

    public static AmdPatch Milan(byte revision, byte minimum = 0) =>
        new SyntheticPatch(0xa00f11, 0x0a001100u | revision)
        {
            MinimumRevision = minimum == 0 ? 0 : 0x0a001100u | minimum,
        }.ToAmd();

    /// <summary>2 cores of 2 threads, on platform id 1.</summary>
    public static MachineSpec Machine(uint signature = 0x506e3, uint revision = 0xc2) => new CpuSignature(signature).Family == 6
        ? new("test", Vendor.Intel, [new PackageSpec(signature, revision, 2, 2) { PlatformId = 1 }])
        : new("test", Vendor.Amd, [new PackageSpec(signature, revision, 2, 2)]);

    public static BootFile Archive(params Patch[] patches) => new("initrd.img", EarlyArchive.Build(patches));

    public static BootFile Archive(string path, byte[] content)
    {
        var stream = new MemoryStream();
        var writer = new CpioWriter(stream, 0);
        writer.AddFile(path, content);
        writer.Finish();
        return new BootFile("initrd.img", stream.ToArray());
    }

    public static BootFile Joined(IReadOnlyList<ReadOnlyMemory<byte>> parts) => new("initrd.img", Initrd.Join(parts));

    public static byte[] Gzipped(BootFile file)
    {
        var stream = new MemoryStream();
        using (var gzip = new GZipStream(stream, CompressionLevel.Fastest))
        {
            gzip.Write(file.Bytes.Span);
        }

        return stream.ToArray();
    }

    public static BootSession Start(KernelSetup kernel, MachineSpec? machine = null) =>
        new Boot(machine ?? Machine()) { Kernel = kernel, Microcode = PatchSet.Empty }.Start();

    extension(BootSession session)
    {
        public uint[] Revisions => [.. session.Machine.Processors.Select(cpu => cpu.Revision)];

        public int[] Writers => [.. session.Machine.Loads.Select(load => load.Processor)];

        public IReadOnlyList<Finding> Findings => session.Report().Findings;
    }
}
