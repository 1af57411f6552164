using System.Text;
using PreBoot.Images;
using PreBoot.Microcode;

namespace PreBoot.Qemu;

/// <summary>Recognises a kernel by its content.</summary>
internal static class GuestReader
{
    /// <exception cref="PreBootException">It is damaged, or no kernel.</exception>
    public static Guest Read(ReadOnlyMemory<byte> file, string source)
    {
        // A bzImage unpacks itself. QEMU unpacks nothing else, and Xen comes gzipped.
        ReadOnlyMemory<byte> image = BzImage.Recognizes(file.Span) ? file : BzImage.Unpack(file, source);
        if (BzImage.Recognizes(image.Span))
        {
            return new LinuxGuest(source, image, BzImage.Is64Bit(image.Span), () => new(BzImage.Unpack(image, source), source));
        }

        if (PeHeaders.Recognizes(image.Span))
        {
            return image.Span.IndexOf("Xen version "u8) >= 0
                ? new XenGuest(source, image, isEfi: true)
                : new EfiApplicationGuest(source, isUnified: false, stream => stream.Write(image.Span));
        }

        if (!ElfImage.Recognizes(image.Span))
        {
            throw new PreBootException(QemuFindings.NotAKernel(source));
        }

        var kernel = new ElfKernel(image, source);
        return kernel switch
        {
            _ when kernel.Contains(Encoding.ASCII.GetBytes(BootStub.Banner)) => new BootImageGuest(source, kernel),
            _ when kernel.Contains("Linux version "u8) => new LinuxGuest(source, image, kernel.Bitness == 64, () => kernel),
            { Bitness: 32 } when kernel.Contains("Xen version "u8) => new XenGuest(source, image, isEfi: false),
            _ => new ElfGuest(source, kernel),
        };
    }
}
