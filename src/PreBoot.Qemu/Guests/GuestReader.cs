using System.Text;
using PreBoot.Images;
using PreBoot.Microcode;

namespace PreBoot.Qemu;

/// <summary>Recognises a kernel by its content.</summary>
internal static class GuestReader
{
    /// <summary>The xloadflags of a bzImage.</summary>
    private const int LoadFlagsOffset = 0x236;

    /// <exception cref="PreBootException">It is damaged, or no kernel.</exception>
    public static Guest Read(ReadOnlyMemory<byte> file, string source)
    {
        // QEMU unpacks nothing by itself, and Xen comes gzipped.
        ReadOnlyMemory<byte> image = Unpack(file, new PatchOrigin(source));
        if (BzImage.Recognizes(image.Span))
        {
            BoundedBytes payload = BzImage.FindPayload(image, source);
            bool is64Bit = (image.Span[LoadFlagsOffset] & 1) != 0;
            return new LinuxGuest(source, image, is64Bit, () => new ElfKernel(Unpack(payload.Memory, payload.Origin), source));
        }

        ElfKernel kernel = ElfImage.Recognizes(image.Span)
            ? new(image, source)
            : throw new PreBootException(QemuFindings.NotAKernel(source));
        return kernel.Contains(Encoding.ASCII.GetBytes(BootStub.Banner)) ? new BootImageGuest(source, kernel)
            : kernel.Contains("Linux version "u8) ? new LinuxGuest(source, image, kernel.Bitness == 64, () => kernel)
            : kernel.Contains("Xen version "u8) && kernel.Bitness == 32 ? new XenGuest(source, kernel)
            : new ElfGuest(source, kernel);
    }

    private static ReadOnlyMemory<byte> Unpack(ReadOnlyMemory<byte> bytes, PatchOrigin origin) =>
        Compression.Detect(bytes.Span) == CompressionFormat.None ? bytes : Compression.Decompress(bytes, origin).Content;
}
