using System.Buffers.Binary;
using System.Text;
using PreBoot.Microcode;
using static PreBoot.Images.PeLayout;

namespace PreBoot.Images;

/// <summary>
/// Wraps position-independent code as a PEI module's image. It lies in the file as in memory, so it can run in place.
/// </summary>
internal static class PeWriter
{
    /// <summary>Where the code begins, both in the file and from the image's base. That is the entry point.</summary>
    public const int CodeAddress = 0x180;

    private const int Alignment = 32, CoffOffset = 0x40, DirectoryCount = 16;
    private const ushort BootServiceDriver = 11;

    /// <param name="machine">IA32 or X64.</param>
    /// <param name="imageBase">Where the image will lie.</param>
    /// <param name="code">With any data that it has.</param>
    /// <param name="name">The module's name, for its debug entry.</param>
    public static byte[] Build(PeMachine machine, ulong imageBase, ReadOnlySpan<byte> code, string name)
    {
        byte[] path = Encoding.UTF8.GetBytes($"{name}.dll\0");
        int debugAddress = (CodeAddress + code.Length).AlignUp(sizeof(uint));
        byte[] image = new byte[(debugAddress + DebugEntry.Size + DebugEntry.Nb10Path + path.Length).AlignUp(Alignment)];
        "MZ"u8.CopyTo(image);
        Dwords.Write(image, Dos.PeHeaderPointer, CoffOffset);

        Span<byte> optional = image.AsSpan(CoffOffset + Coff.Size);
        int optionalSize = WriteOptionalHeader(optional, machine == PeMachine.X64, imageBase, image.Length, debugAddress);
        WriteCoffHeader(image.AsSpan(CoffOffset), machine, optionalSize);
        WriteSectionHeader(optional[optionalSize..], (uint)(image.Length - CodeAddress));
        code.CopyTo(image.AsSpan(CodeAddress));
        WriteDebugEntry(image, debugAddress, path);
        return image;
    }

    private static void WriteCoffHeader(Span<byte> header, PeMachine machine, int optionalSize)
    {
        "PE"u8.CopyTo(header);
        WriteWord(header, Coff.Machine, (ushort)machine);
        WriteWord(header, Coff.SectionCount, 1);
        WriteWord(header, Coff.OptionalHeaderSize, (ushort)optionalSize);
        WriteWord(header, Coff.Characteristics, Coff.Executable);
    }

    /// <summary>Returns its size.</summary>
    private static int WriteOptionalHeader(Span<byte> header, bool isPlus, ulong imageBase, int imageSize, int debugAddress)
    {
        WriteWord(header, Optional.Magic, isPlus ? Optional.Pe32PlusMagic : Optional.Pe32Magic);
        Dwords.Write(header, Optional.EntryPoint, CodeAddress);
        if (isPlus)
        {
            BinaryPrimitives.WriteUInt64LittleEndian(header[Optional.ImageBase64..], imageBase);
        }
        else
        {
            Dwords.Write(header, Optional.ImageBase32, (uint)imageBase);
        }

        Dwords.Write(header, Optional.SectionAlignment, Alignment);
        Dwords.Write(header, Optional.FileAlignment, Alignment);
        Dwords.Write(header, Optional.ImageSize, (uint)imageSize);
        Dwords.Write(header, Optional.HeadersSize, CodeAddress);
        WriteWord(header, Optional.Subsystem, BootServiceDriver);

        int directories = isPlus ? Optional.Directories64 : Optional.Directories32;
        int debug = directories + (DebugDirectory * DirectorySize);
        Dwords.Write(header, directories - sizeof(uint), DirectoryCount);
        Dwords.Write(header, debug, (uint)debugAddress);
        Dwords.Write(header, debug + sizeof(uint), DebugEntry.Size);
        return directories + (DirectoryCount * DirectorySize);
    }

    private static void WriteSectionHeader(Span<byte> header, uint size)
    {
        ".text"u8.CopyTo(header);
        Dwords.Write(header, Section.VirtualSize, size);
        Dwords.Write(header, Section.VirtualAddress, CodeAddress);
        Dwords.Write(header, Section.RawSize, size);
        Dwords.Write(header, Section.RawPointer, CodeAddress);
        Dwords.Write(header, Section.Characteristics, Section.ContainsCode | Section.MemoryExecute | Section.MemoryRead);
    }

    private static void WriteDebugEntry(Span<byte> image, int address, byte[] path)
    {
        int record = address + DebugEntry.Size;
        Dwords.Write(image, address + DebugEntry.Type, DebugEntry.CodeViewType);
        Dwords.Write(image, address + DebugEntry.DataSize, (uint)(DebugEntry.Nb10Path + path.Length));
        Dwords.Write(image, address + DebugEntry.DataAddress, (uint)record);
        Dwords.Write(image, address + DebugEntry.DataPointer, (uint)record);
        "NB10"u8.CopyTo(image[record..]);
        path.CopyTo(image[(record + DebugEntry.Nb10Path)..]);
    }

    private static void WriteWord(Span<byte> header, int offset, ushort value) =>
        BinaryPrimitives.WriteUInt16LittleEndian(header[offset..], value);
}
