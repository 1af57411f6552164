namespace PreBoot.Images;

/// <summary>The offsets of the fields of PE and TE headers, and their constants.</summary>
internal static class PeLayout
{
    public const int RelocationDirectory = 5, DebugDirectory = 6, DirectorySize = 8;

    public static class Dos
    {
        public const int PeHeaderPointer = 0x3C;
    }

    /// <summary>Offsets from the PE signature.</summary>
    public static class Coff
    {
        public const int Machine = 4, SectionCount = 6, OptionalHeaderSize = 20, Characteristics = 22, Size = 24;
        public const ushort RelocationsStripped = 1, Executable = 2;
    }

    /// <summary>The count of directories stands just before them.</summary>
    public static class Optional
    {
        public const int Magic = 0, EntryPoint = 16, ImageBase64 = 24, ImageBase32 = 28, SectionAlignment = 32;
        public const int FileAlignment = 36, ImageSize = 56, HeadersSize = 60, Subsystem = 68;
        public const int Directories32 = 96, Directories64 = 112;
        public const ushort Pe32Magic = 0x10B, Pe32PlusMagic = 0x20B;
    }

    public static class Te
    {
        public const int Machine = 2, SectionCount = 4, StrippedSize = 6, EntryPoint = 8, ImageBase = 16;
        public const int Relocations = 24, Debug = 32, Size = 40;
    }

    public static class Section
    {
        public const int NameSize = 8, VirtualSize = 8, VirtualAddress = 12, RawSize = 16, RawPointer = 20, Characteristics = 36;
        public const uint ContainsCode = 0x20, MemoryExecute = 0x2000_0000, MemoryRead = 0x4000_0000;
    }

    public static class DebugEntry
    {
        public const int Type = 12, DataSize = 16, DataAddress = 20, DataPointer = 24, Size = 28;
        public const uint CodeViewType = 2;

        /// <summary>Where the path begins in each kind of CodeView record.</summary>
        public const int Nb10Path = 16, MtocPath = 20, RsdsPath = 24;
    }
}
