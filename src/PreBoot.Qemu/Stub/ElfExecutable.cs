using LibObjectFile.Elf;
using PreBoot.Images;
using ElfSegment = LibObjectFile.Elf.ElfSegment;

namespace PreBoot.Qemu;

/// <summary>What writing the boot image and the event program have in common.</summary>
internal static class ElfExecutable
{
    extension(ElfFile elf)
    {
        /// <summary>Adds a section, and unless it is empty a segment that loads it.</summary>
        public ElfStreamSection Load(string name, uint address, byte[] content, ElfSectionFlags flags)
        {
            var section = elf.Add(new ElfStreamSection(ElfSectionType.ProgBits)
            {
                Name = name,
                Flags = ElfSectionFlags.Alloc | flags,
                Stream = new MemoryStream(content),
                VirtualAddress = address,
                VirtualAddressAlignment = Alignment.OfPatch,
                FileAlignment = BootImage.PageSize,
            });
            if (content.Length > 0)
            {
                elf.Segments.Add(new ElfSegment
                {
                    Type = ElfSegmentTypeCore.Load,
                    Range = section,
                    VirtualAddress = address,
                    PhysicalAddress = address,
                    VirtualAddressAlignment = BootImage.PageSize,
                    Size = (ulong)content.Length,
                    SizeInMemory = (ulong)content.Length,
                    Flags = ElfSegmentFlagsCore.Readable | flags switch
                    {
                        ElfSectionFlags.Write => ElfSegmentFlagsCore.Writable,
                        ElfSectionFlags.Executable => ElfSegmentFlagsCore.Executable,
                        _ => ElfSegmentFlagsCore.None,
                    },
                });
            }

            return section;
        }

        /// <summary>Adds the section table, and writes the file.</summary>
        public byte[] Finish()
        {
            elf.Add(new ElfSectionHeaderStringTable());
            elf.Add(new ElfSectionHeaderTable { FileAlignment = elf.FileClass == ElfFileClass.Is64 ? 8u : 4u });

            using var file = new MemoryStream();
            elf.Write(file);
            return file.ToArray();
        }
    }
}
